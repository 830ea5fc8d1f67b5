import { EventFault, safeName } from '../../values/faults.js';
import { tryJson } from '../../values/json.js';
import type { RuleContext } from '../../rules/rule.js';
import type { Retrying } from '../outcome.js';

/** Each of the config's `secrets` by name: its value, or why an event whose rule reads it must wait. */
export type RuleSecrets = ReadonlyMap<string, string | Retrying>;

export function secretNotSet(detail: string): Retrying {
  return { state: 'retrying', reason: 'secret-not-set', detail };
}

/** A shorter text inside a secret's JSON is more likely a setting, such as a region, which payloads may hold too. */
const MIN_KEY_LENGTH = 16;

/** What must be kept out of logs and records. A secret may be JSON that holds several keys, so its texts count too. */
export function valuesOf(secrets: RuleSecrets): string[] {
  const textsIn = (json: unknown): string[] =>
    typeof json === 'string' ? [json] : typeof json === 'object' && json ? Object.values(json).flatMap(textsIn) : [];
  return [...secrets.values()]
    .filter((value) => typeof value === 'string')
    .flatMap((value) => [value, ...textsIn(tryJson(value)).filter(({ length }) => length >= MIN_KEY_LENGTH)]);
}

/** Off AWS, each secret comes from the environment variable of its name. */
export function secretsFromShell(names: readonly string[]): RuleSecrets {
  const notSet = (name: string) => secretNotSet(`a rule reads the secret ${name}; set the variable of that name`);
  return new Map(names.map((name) => [name, process.env[name]?.trim() || notSet(name)]));
}

/** `await`, `JSON.stringify` and the like look for these on any object. */
const PROBES = ['then', 'toJSON'];

/**
 * The `secrets` that one event's rules are given. Reading one that has no value throws, so that no request goes out
 * without it. `onMissing` is told as well, because the rule may catch that error.
 */
export function exposeSecrets(secrets: RuleSecrets, onMissing: (why: Retrying) => void): RuleContext['secrets'] {
  const names: Record<string, string> = {};
  for (const name of secrets.keys()) names[name] = '';
  return new Proxy(names, {
    get(_names, name): unknown {
      const value = typeof name === 'string' ? secrets.get(name) : undefined;
      if (typeof value === 'string') return value;
      if (value) {
        onMissing(value);
        throw new Error(value.detail);
      }
      if (typeof name === 'symbol' || name in names || PROBES.includes(name)) return Reflect.get(names, name);
      throw new EventFault(
        'rule-failed',
        `a rule read the secret ${safeName(name)}, which is not in the config's secrets`,
      );
    },
  });
}
