import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { packageFile, packageJson, type PackageJson } from '../stack/package.js';
import { UserError } from '../values/faults.js';
import { isRecord, tryJson } from '../values/json.js';

const APP = `import { App, Stack } from 'aws-cdk-lib';
import { SmpRelay } from 'smp-relay/cdk';

const stack = new Stack(new App(), 'SmpRelay');
// The ids 'SmpRelay' and 'Relay' name the queues, the ledger and the secrets. Do not change them once deployed.
new SmpRelay(stack, 'Relay', { config: 'relay.config.ts' });
`;

const TSCONFIG = {
  compilerOptions: {
    target: 'es2023',
    module: 'nodenext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
  },
  exclude: ['node_modules', 'cdk.out'],
};
const NEEDED = ['@types/node', 'aws-cdk', 'aws-cdk-lib', 'constructs', 'tsx', 'typescript', 'zod'];

/**
 * A new app gets the CDK's recommended feature flags, as from `cdk init`. An app that exists does not, even if it lacks a
 * cdk.json, because a flag can change or replace what it has deployed.
 */
function cdkJson(): string {
  const shipped = JSON.parse(readFileSync(packageFile('cdk.json'), 'utf8')) as { context: object };
  const flags = existsSync('bin/app.ts')
    ? {}
    : (createRequire(import.meta.url)('aws-cdk-lib/recommended-feature-flags.json') as object);
  return `${JSON.stringify({ ...shipped, context: { ...flags, ...shipped.context } }, null, 2)}\n`;
}

/** Writes a config and a CDK app into this folder, and gives what became of each file. */
export function writeApp(): string[][] {
  const shipped = (path: string) => [path, readFileSync(packageFile(path), 'utf8')] as const;
  const files = [
    shipped('relay.config.ts'),
    shipped('samples/project-completed.json'),
    shipped('samples/task-started.json'),
    ['cdk.json', cdkJson()],
    ['bin/app.ts', APP],
    ['tsconfig.json', `${JSON.stringify(TSCONFIG, null, 2)}\n`],
    ['.gitignore', 'node_modules/\ncdk.out/\n'],
  ] as const;

  const rows = [['package.json', addDependencies()]];
  for (const [path, content] of files) {
    const exists = existsSync(path);
    rows.push([path, exists ? 'kept as it was' : 'written']);
    if (exists) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flag: 'wx' });
  }
  return rows;
}

/** Adds what is missing to package.json, and changes nothing that is there. */
function addDependencies(): string {
  const text = existsSync('package.json')
    ? readFileSync('package.json', 'utf8').replace(/^\uFEFF/, '')
    : '{ "private": true }';
  const manifest = tryJson(text) as PackageJson;
  if (!isRecord(manifest)) throw new UserError('package.json is not valid JSON; fix it and run init again.');

  const own = packageJson();
  const versions: Record<string, string> = {
    ...own.dependencies,
    ...own.devDependencies,
    'smp-relay': `file:${packageFile()}`,
  };
  const missing = [...NEEDED, 'smp-relay'].filter(
    (name) => !manifest.dependencies?.[name] && !manifest.devDependencies?.[name] && manifest.name !== name,
  );
  if (missing.length === 0) return 'kept as it was';
  manifest.devDependencies = {
    ...manifest.devDependencies,
    ...Object.fromEntries(missing.map((name) => [name, versions[name] ?? '*'])),
  };
  writeFileSync('package.json', `${JSON.stringify(manifest, null, /^[ \t]+/m.exec(text)?.[0] ?? 2)}\n`);
  return `added ${missing.join(', ')}`;
}
