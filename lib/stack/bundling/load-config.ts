import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { buildSync, type BuildFailure } from 'esbuild';
import { useSourceMap } from '../../delivery/2-plan/rule-line.js';
// eslint-disable-next-line no-restricted-imports -- This is what a config imports.
import * as smpRelay from '../../index.js';
import { checkConfig, ConfigError, type CheckedConfig } from '../../rules/check-config.js';
import { messageOf } from '../../values/faults.js';
import { isUsersFile, keepUsersFiles, RESOLUTION, SOURCE_MAP } from './bundle.js';
import { ConfigEnvironment } from './config-environment.js';

/**
 * A made-up module name for the copy of smp-relay that this process has already loaded. A config's imports of `smp-relay`
 * are pointed at that copy, since compiling the package again would take most of each load. They pass through a module
 * that lists each export by name, so that a misspelt import still fails to compile.
 */
const LOADED_PACKAGE = 'smp-relay-running';

export interface LoadedConfig extends CheckedConfig {
  /** Names each variable that the config has read or names, and that is set here but would not be in Lambda. */
  warnings: () => string[];
}

/** Loads a config for its settings, which may use any variable of the shell. It is synchronous because a construct's constructor is. */
export function loadSettings(file: string): Omit<LoadedConfig, 'rules'> {
  const { settings, environment, sources } = loadInShell(file);
  environment.noteNamedIn(sources);
  return { settings, warnings: () => environment.warnings(settings) };
}

/**
 * Loads a config whose rules are to run here. They see only the variables that they would see in Lambda. `onRead` is
 * given the paths of the config and of the user's files that it imports, so that `dev` can watch them.
 */
export function loadConfig(file: string, onRead?: (paths: string[]) => void): LoadedConfig {
  const { settings, rules, environment, sources, run } = loadInShell(file, onRead);
  const warnings = () => environment.warnings(settings);
  const hasUsedShell = environment.hasUsedShell(settings);
  environment.noteNamedIn(sources);
  environment.restrictTo(settings);
  if (!hasUsedShell) return { settings, rules, warnings };
  // A rule may depend on a constant that was computed from the shell, so the config runs again without it.
  try {
    const again = run(' with only the variables in its env, as it would in Lambda') as
      Partial<CheckedConfig> | undefined;
    return { ...checkConfig({ ...settings, rules: again?.rules }, file), warnings };
  } catch (error) {
    throw new ConfigError([messageOf(error), ...warnings()].join('\n'));
  }
}

function loadInShell(file: string, onRead?: (paths: string[]) => void) {
  const path = resolve(file);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new ConfigError(`There is no config file at ${path}. "smp-relay init" writes one.`);
  }
  let sources: string[] = [];
  const code = compile(file, path, (paths) => ((sources = paths), onRead?.(paths)));
  const environment = new ConfigEnvironment();
  const standIns = new Map<string, unknown>([
    [LOADED_PACKAGE, smpRelay],
    ['process', environment.process],
    ['node:process', environment.process],
  ]);
  const require = (name: string): unknown => standIns.get(name) ?? createRequire(path)(name);

  function run(how = ''): unknown {
    const module = { exports: {} as { default?: unknown } };
    try {
      // The inner function lets the config declare a `process` of its own.
      const compiled = compileFunction(`(function () {${code}\n})()`, ['module', 'exports', 'require', 'process'], {
        filename: path,
      });
      compiled.call(undefined, module, module.exports, require, environment.process);
    } catch (error) {
      throw new ConfigError(`${file} threw as it loaded${how}: ${messageOf(error)}`);
    }
    return module.exports.default;
  }
  return { ...checkConfig(run(), file), environment, sources, run };
}

function compile(file: string, path: string, onRead: (paths: string[]) => void): string {
  try {
    const define = {
      'import.meta.url': JSON.stringify(pathToFileURL(path)),
      'globalThis.process': 'process',
      'global.process': 'process',
    };
    const outfile = join(dirname(path), 'config.js');
    const built = buildSync({
      ...RESOLUTION,
      ...SOURCE_MAP,
      alias: {
        'smp-relay': `data:text/javascript,export { ${Object.keys(smpRelay).join()} } from '${LOADED_PACKAGE}'`,
      },
      external: [LOADED_PACKAGE],
      // The paths in esbuild's results are relative to this, which by default is where the process began.
      absWorkingDir: process.cwd(),
      entryPoints: [path],
      outfile,
      format: 'cjs',
      write: false,
      metafile: true,
      define,
    });
    const [map = '', code = ''] = ['.map', '.js'].map(
      (end) => built.outputFiles.find((output) => output.path.endsWith(end))?.text,
    );
    useSourceMap(path, () => keepUsersFiles(map, dirname(path), path));
    onRead(
      Object.keys(built.metafile.inputs)
        .map((input) => resolve(input))
        .filter(isUsersFile),
    );
    return code;
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    onRead(errors.flatMap(({ location }) => (location ? resolve(location.file) : [])));
    const faults = errors.map(
      ({ location, text }) =>
        `  - ${location ? `${location.file}:${location.line}: ` : ''}${text.replace(/<data:.*>/, 'smp-relay')}`,
    );
    throw new ConfigError(`${file} does not compile:\n${faults.join('\n')}`);
  }
}
