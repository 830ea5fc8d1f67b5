import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build, buildSync } from 'esbuild';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

// The tests, the benchmark and the fault test each ask for a build, which is mostly up to date.
const STAMP = 'dist/.inputs';
const inputs = ['bin', 'functions', 'lib', 'scripts']
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  .concat('package.json', 'package-lock.json', 'tsconfig.json', 'tsconfig.build.json')
  .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
const stamp = hash('sha256', JSON.stringify(inputs.sort().map((path) => [path, readFileSync(path, 'utf8')])));
if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === stamp) process.exit();

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
cpSync('lib/warehouse/models', 'dist/lib/warehouse/models', { recursive: true });
chmodSync('dist/bin/smp-relay.js', 0o755);

// For a quick start, the command's own code becomes a few files, each still loaded only when it is needed. They
// require the large libraries, which Node does in two thirds of the time that it takes to import them.
function requireLarge({ onResolve, onLoad }) {
  onResolve({ filter: /^(@aws-sdk\/|aws-cdk-lib|customerio-node|esbuild|zod)/ }, ({ path, namespace }) =>
    namespace === 'required' ? { path, external: true } : { path, namespace: 'required' },
  );
  onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({ contents: `module.exports = require('${path}');` }));
}
await build({
  entryPoints: ['dist/lib/cli/program.js'],
  outdir: 'dist/lib/cli',
  allowOverwrite: true,
  bundle: true,
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  banner: {
    js: "import { createRequire as toRequire } from 'node:module'; const require = toRequire(import.meta.url);",
  },
  plugins: [{ name: 'require-large', setup: requireLarge }],
});

const PAGE = 'lib/inspector/page';
buildSync({
  entryPoints: [`${PAGE}/app.tsx`, `${PAGE}/app.css`, `${PAGE}/index.html`, `${PAGE}/icon.svg`],
  outdir: `dist/${PAGE}`,
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  minify: true,
  banner: { js: `/*! Includes Preact.\n${readFileSync('node_modules/preact/LICENSE', 'utf8')}*/` },
});

// A CommonJS twin of the two entry points, for CDK apps and test runners that cannot load ES modules.
buildSync({
  entryPoints: ['lib/index.ts', 'lib/cdk.ts'],
  outdir: 'dist/cjs',
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'cjs',
  // p-map is an ES module too. The twin calls none of it, so this only keeps it from being required.
  alias: { 'p-map': createRequire(import.meta.url).resolve('p-map') },
  // lib/stack/package.ts finds the functions' code relative to itself.
  define: { 'import.meta.url': 'bundlerUrl' },
  banner: {
    js: `'use strict';const bundlerUrl = require('node:url').pathToFileURL(__dirname + '/../lib/stack/package.js').href;`,
  },
});
cpSync('dist/lib', 'dist/cjs', {
  recursive: true,
  filter: (path) => path.endsWith('.d.ts') || statSync(path).isDirectory(),
});
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

writeFileSync(STAMP, stamp);
