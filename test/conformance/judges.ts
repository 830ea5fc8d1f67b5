// Helpers for a part's install.ts. Judges go into a cache outside the package, so that none becomes a dependency.
import { spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { digest } from '../../lib/values/hashes.js';

export const CACHE = resolve(process.env.CONFORMANCE_CACHE || join(homedir(), '.cache', 'smp-relay-conformance'));

/** A fault whose message says all that a maintainer needs, so it is printed without a stack. */
export class SetupError extends Error {}

/** Runs a command with its output shown, and throws unless it succeeds. */
export function run(command: string, args: string[], options: SpawnSyncOptions = {}): void {
  const { status, error } = spawnSync(command, args, { stdio: 'inherit', ...options });
  if (status !== 0)
    throw new SetupError(`"${[command, ...args].join(' ')}" failed${error ? `: ${error.message}` : '.'}`);
}

/**
 * Throws "Toolchain missing: install X" unless the command succeeds, and prints something that matches `version`.
 * For example: `requireToolchain('Go 1.22 or later', ['go', 'version'], /go1\.(2[2-9]|[3-9]\d)/)`.
 */
export function requireToolchain(whatToInstall: string, [command, ...args]: string[], version = /^/): void {
  const { status, stdout, stderr } = spawnSync(command, args, { encoding: 'utf8' });
  if (status !== 0 || !version.test(stdout + stderr))
    throw new SetupError(`Toolchain missing: install ${whatToInstall}.`);
}

/**
 * Gives a folder in the cache, and has `fill` install into it unless an earlier run finished doing so. `pins` is whatever
 * decides the folder's contents, such as a list of versions or the text of a pom.xml. Other pins get another folder.
 */
export function cached(name: string, pins: unknown, fill: (folder: string) => void): string {
  const folder = join(CACHE, `${name}-${digest(JSON.stringify(pins)).slice(0, 12)}`);
  const finished = join(folder, '.installed');
  if (existsSync(finished)) return folder;
  console.log(`Installing ${name} into ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  fill(folder);
  writeFileSync(finished, '');
  return folder;
}

/** Installs requirements such as `cfn-lint==1.58.0` into a virtual environment, and gives its `bin` folder. */
export function pythonVenv(name: string, requirements: string[]): string {
  requireToolchain('Python 3.11 or later, with its venv module', [
    'python3',
    '-c',
    'import ensurepip, sys, venv; assert sys.version_info >= (3, 11)',
  ]);
  const folder = cached(name, requirements, (venv) => {
    run('python3', ['-m', 'venv', venv]);
    run(join(venv, 'bin/pip'), ['install', '--quiet', '--disable-pip-version-check', ...requirements]);
  });
  return join(folder, 'bin');
}

/** Installs packages such as `stripe@23.0.0` into a folder of their own, and gives the folder that has their `node_modules`. */
export function npmFolder(name: string, packages: string[]): string {
  return cached(name, packages, (folder) =>
    run('npm', ['install', '--prefix', folder, '--ignore-scripts', '--loglevel', 'error', ...packages]),
  );
}

/** Fetches the jars that a `NAME.pom.xml` lists, and gives them as a class path. */
export function mavenJars(pom: string): string {
  const jars = cached(basename(pom, '.pom.xml'), readFileSync(pom, 'utf8'), (folder) => {
    requireToolchain('Maven 3.8 or later', ['mvn', '--version']);
    // The parts share one repository, so that Maven's own plugin is fetched once.
    const flags = ['--batch-mode', '--quiet', '-Dmaven.artifact.threads=16', `-Dmaven.repo.local=${CACHE}/maven`];
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
    run('mvn', [...flags, '--file', pom, `-DoutputDirectory=${folder}`, goal]);
  });
  return join(jars, '*');
}

/** Checks the Java drivers in a folder with Checkstyle, by Google's rules. */
export function lintJava(java: string, folder: string): void {
  const jars = mavenJars(fileURLToPath(new URL('checkstyle.pom.xml', import.meta.url)));
  const checkstyle = ['-cp', jars, 'com.puppycrawl.tools.checkstyle.Main', '-c', '/google_checks.xml'];
  const files = readdirSync(folder).filter((name) => name.endsWith('.java'));
  // Google's rules are only warnings unless this property says otherwise.
  run(java, ['-Dorg.checkstyle.google.severity=error', ...checkstyle, ...files], { cwd: folder });
}

/** Checks the Python drivers in a folder with Ruff, for both lint and format. */
export function lintPython(folder: string): void {
  const ruff = join(pythonVenv('ruff', ['ruff==0.17.5']), 'ruff');
  run(ruff, ['check', '--no-cache', '--quiet', folder]);
  run(ruff, ['format', '--no-cache', '--quiet', '--diff', '--line-length', '120', folder]);
}
