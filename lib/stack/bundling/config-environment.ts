// A config runs twice: here, where it can read the whole shell, and in Lambda, where it has only the variables in its
// `env` setting. This file finds the variables that differ, and hides them when rules are tried on this machine.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import type { Settings } from '../../rules/config.js';

/** Lambda sets these itself, so a rule can read them without listing them. */
const SET_BY_LAMBDA = ['AWS_REGION', 'AWS_DEFAULT_REGION', 'TZ'];

/** A stand-in for `process`, for a config's code. It notes which variables are read, and can hide those that are not listed. */
export class ConfigEnvironment {
  readonly process: NodeJS.Process;
  /** Whether the code has gone through all the variables, as `{ ...process.env }` does. */
  private hasListed = false;
  private readonly read = new Set<string>();
  /** The shell as it was before the config ran. */
  private readonly shell = { ...process.env };
  private variables: NodeJS.ProcessEnv = process.env;

  constructor() {
    const env = new Proxy<NodeJS.ProcessEnv>(
      {},
      {
        get: (_, name: string) => (this.note(name), this.variables[name]),
        has: (_, name: string) => (this.note(name), name in this.variables),
        set: (_, name: string, value: unknown) => Reflect.set(this.variables, name, String(value)),
        deleteProperty: (_, name) => Reflect.deleteProperty(this.variables, name),
        ownKeys: () => ((this.hasListed = true), Reflect.ownKeys(this.variables)),
        getOwnPropertyDescriptor: (_, name) => Reflect.getOwnPropertyDescriptor(this.variables, name),
      },
    );
    this.process = new Proxy(process, {
      get: (real, name): unknown => (name === 'env' ? env : Reflect.get(real, name)),
    });
  }

  /** From now on, the code sees only what it would see in Lambda. */
  restrictTo({ env }: Settings): void {
    const names = [...env, ...SET_BY_LAMBDA].filter((name) => name in process.env);
    this.variables = Object.fromEntries(names.map((name) => [name, process.env[name]]));
  }

  /** Whether the code has so far read or set anything that it could not have in Lambda. */
  hasUsedShell(settings: Settings): boolean {
    const hasSetAny = Object.keys(process.env).some((name) => process.env[name] !== this.shell[name]);
    return this.hasListed || hasSetAny || this.unlisted(settings).length > 0;
  }

  /** Also counts the variables that these files name. A rule's body does not run until an event comes. */
  noteNamedIn(files: readonly string[]): void {
    for (const name of files.flatMap(variablesNamedIn)) this.read.add(name);
  }

  warnings(settings: Settings): string[] {
    return this.unlisted(settings).map((name) =>
      settings.secrets.includes(name)
        ? `Warning: the config reads process.env.${name}, which is not set in Lambda. Read secrets.${name} from a rule's second argument.`
        : `Warning: the config reads ${name}, which is set here but not in Lambda. Settings may use it, but rules see it only if it is listed in env, or in secrets if it is one.`,
    );
  }

  private note(name: string): void {
    if (!this.hasListed) this.read.add(name);
  }

  private unlisted({ env }: Settings): string[] {
    const isUnlisted = (name: string) => !env.includes(name) && !SET_BY_LAMBDA.includes(name);
    return [...this.read].filter((name) => Object.hasOwn(process.env, name) && isUnlisted(name));
  }
}

/** Finds `env.NAME`, `env['NAME']` and `{ NAME } = process.env`. */
function variablesNamedIn(file: string): string[] {
  const text = /\.[cm]?[jt]sx?$/.test(file) ? readFileSync(file, 'utf8') : '';
  if (!/\bprocess\b/.test(text)) return [];
  // This takes out comments, types and spaces.
  const { code } = transformSync(text, { loader: file.endsWith('x') ? 'tsx' : 'ts', minifyWhitespace: true });
  const members = Array.from(code.matchAll(/\benv(?:\??\.|(?:\?\.)?\[["'`])(\w+)/g), ([, name = '']) => name);
  const patterns = Array.from(code.matchAll(/\{([^{}]*)\}=(?:process\.)?env\b/g), ([, names = '']) => names);
  return [...members, ...patterns.flatMap((names) => names.match(/(?<=^|,)\w+/g) ?? [])];
}
