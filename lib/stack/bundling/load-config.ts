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

/**
 * A made-up module name for the copy of smp-relay that this process has already loaded. A config's imports of `smp-relay`
 * are pointed at that copy, since compiling the package again would take most of each load. They pass through a module
 * that lists each export by name, so that a misspelt import still fails to compile.
 */
const LOADED_PACKAGE = 'smp-relay-running';

/**
 * Compiles, runs and checks a config file. It is synchronous because a construct's constructor is. `onRead` is given
 * the paths of the config and of the user's files that it imports, so that `dev` can watch them.
 */
export function loadConfig(file: string, onRead?: (paths: string[]) => void): CheckedConfig {
  const path = resolve(file);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new ConfigError(`There is no config file at ${path}. "smp-relay init" writes one.`);
  }
  const code = compile(file, path, onRead);
  const module = { exports: {} as { default?: unknown } };
  try {
    const run = compileFunction(code, ['module', 'exports', 'require'], { filename: path }) as (
      ...args: unknown[]
    ) => void;
    const require = createRequire(path);
    run(module, module.exports, (name: string) => (name === LOADED_PACKAGE ? smpRelay : (require(name) as unknown)));
  } catch (error) {
    throw new ConfigError(`${file} threw as it loaded: ${messageOf(error)}`);
  }
  return checkConfig(module.exports.default, file);
}

function compile(file: string, path: string, onRead?: (paths: string[]) => void): string {
  try {
    const define = { 'import.meta.url': JSON.stringify(pathToFileURL(path)) };
    const outfile = join(dirname(path), 'config.js');
    const built = buildSync({
      ...RESOLUTION,
      ...SOURCE_MAP,
      alias: {
        'smp-relay': `data:text/javascript,export { ${Object.keys(smpRelay).join()} } from '${LOADED_PACKAGE}'`,
      },
      external: [LOADED_PACKAGE],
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
    onRead?.(
      Object.keys(built.metafile.inputs)
        .map((input) => resolve(input))
        .filter(isUsersFile),
    );
    return code;
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    onRead?.(errors.flatMap(({ location }) => (location ? resolve(location.file) : [])));
    const faults = errors.map(
      ({ location, text }) =>
        `  - ${location ? `${location.file}:${location.line}: ` : ''}${text.replace(/<data:.*>/, 'smp-relay')}`,
    );
    throw new ConfigError(`${file} does not compile:\n${faults.join('\n')}`);
  }
}
