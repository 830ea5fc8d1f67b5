import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { buildSync, type BuildOptions } from 'esbuild';
import type { Settings, SyncSettings } from '../../rules/config.js';
import type { Project } from '../../warehouse/sql/compile.js';
import { CODE_ROOT } from '../package.js';

/** How esbuild resolves imports. A config can import `smp-relay` and `zod` even in a folder where nothing is installed. */
export const RESOLUTION: BuildOptions = {
  bundle: true,
  platform: 'node',
  logLevel: 'silent',
  alias: { 'smp-relay': join(CODE_ROOT, 'lib', 'index') },
  nodePaths: createRequire(import.meta.url).resolve.paths('zod') ?? [],
  mainFields: ['module', 'main'],
};

const quoted = (...path: string[]) => JSON.stringify(join(...path));

/** Writes `index.mjs`, with the AWS SDK inside it so that the tested version is the deployed one. */
export function bundle(contents: string, directory: string, options: BuildOptions = {}): string {
  buildSync({
    ...RESOLUTION,
    ...options,
    alias: { ...RESOLUTION.alias, ...options.alias },
    stdin: { contents, resolveDir: CODE_ROOT },
    outfile: join(directory, 'index.mjs'),
    format: 'esm',
    // Local mode runs the same bundles on the oldest Node that the package supports.
    target: 'node20',
    minify: true,
    legalComments: 'external',
    // customerio-node is CommonJS, and needs `require` to load Node's own modules.
    banner: {
      js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
    },
  });
  return directory;
}

const LAMBDA_CREDENTIALS = { '@aws-sdk/credential-provider-node': join(CODE_ROOT, 'functions', 'lambda-credentials') };

/**
 * The files of each bundle that `bundleOwn` has built, keyed by the source of its entry point. The relay's own code cannot
 * change while a process runs, so `dev` need not compile it again at each reload.
 */
const ownBundles = new Map<string, [name: string, content: Buffer][]>();

/** Bundles a function that holds only the relay's own code, and none of the user's. */
function bundleOwn(contents: string, directory: string): string {
  const known = ownBundles.get(contents);
  if (known) {
    mkdirSync(directory, { recursive: true });
    for (const [name, content] of known) writeFileSync(join(directory, name), content);
  } else {
    const names = readdirSync(bundle(contents, directory, { alias: LAMBDA_CREDENTIALS }));
    ownBundles.set(
      contents,
      names.map((name) => [name, readFileSync(join(directory, name))]),
    );
  }
  return directory;
}

/** Bundles one of the two functions behind the API. */
export function bundleApiFunction(name: 'receiver' | 'collector'): (directory: string) => string {
  return (directory) => bundleOwn(`export { handler } from ${quoted(CODE_ROOT, 'functions', name)};`, directory);
}

export function bundleScheduler(directory: string, syncs: readonly SyncSettings[], project: Project): string {
  const contents = `
    import { createHandler } from ${quoted(CODE_ROOT, 'functions', 'scheduler')};
    export const handler = createHandler(${JSON.stringify(syncs)}, ${JSON.stringify(project)});`;
  return bundleOwn(contents, directory);
}

/** Settings go in as values, because a config may compute them from an environment that Lambda does not have. */
export function bundleConsumer(directory: string, configPath: string, settings: Settings): string {
  const contents = `
    import config from ${quoted(configPath)};
    import { createHandler } from ${quoted(CODE_ROOT, 'functions', 'consumer')};
    export const handler = createHandler({ rules: config.rules, settings: ${JSON.stringify(settings)} });`;
  bundle(contents, directory, SOURCE_MAP);
  const map = join(directory, 'index.mjs.map');
  writeFileSync(map, keepUsersFiles(readFileSync(map, 'utf8'), directory, configPath));
  return directory;
}

/** Asks for a source map, so that the error of a rule that throws can name the rule's file and line. */
export const SOURCE_MAP: BuildOptions = { sourcemap: 'external', sourcesContent: false };

/** Rewrites a source map to name only the user's own files, each relative to the config's folder. Other names become empty. */
export function keepUsersFiles(text: string, directory: string, configPath: string): string {
  const { sources, mappings } = JSON.parse(text) as { sources: string[]; mappings: string };
  const nameOf = (path: string) =>
    isUsersFile(path) && existsSync(path) ? relative(realpathSync(dirname(configPath)), path) : '';
  return JSON.stringify({
    version: 3,
    names: [],
    mappings,
    sources: sources.map((source) => nameOf(resolve(realpathSync(directory), source))),
  });
}

export function isUsersFile(path: string): boolean {
  return (
    !path.split(sep).includes('node_modules') &&
    !['lib', 'functions'].some((folder) => path.startsWith(join(CODE_ROOT, folder) + sep))
  );
}
