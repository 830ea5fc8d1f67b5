import { join } from 'node:path';
import { ROOT } from '../../support/files.js';
import { cached, lintPython, pythonVenv, requireToolchain, run } from '../judges.js';

/** The release that the test upgrades from, and that the benchmark compares with. Move this forward after each release. */
export const LAST_RELEASE = 'aca4ef7';

/** Builds the last release from this repository's history, with the dependencies of its own lock file. */
function buildLastRelease(folder: string): void {
  const inHistory = ['git', '-C', ROOT, 'cat-file', '-e', LAST_RELEASE];
  requireToolchain(`git, and fetch the history that has commit ${LAST_RELEASE}`, inHistory);
  run('git', ['-C', ROOT, 'archive', '--output', join(folder, 'release.tar'), LAST_RELEASE]);
  run('tar', ['-xf', 'release.tar'], { cwd: folder });
  run('npm', ['ci', '--ignore-scripts', '--prefer-offline', '--no-audit', '--loglevel', 'error'], { cwd: folder });
  run('npm', ['run', '--silent', 'build'], { cwd: folder });
}

export const lastReleaseFolder = () => cached('release', LAST_RELEASE, buildLastRelease);

export default function install() {
  requireToolchain('OpenSSL', ['openssl', 'version']);
  lintPython(join(ROOT, 'test/conformance/deploy'));
  return {
    MINISTACK_PYTHON: join(pythonVenv('ministack', ['ministack==1.5.33', 'duckdb==1.5.6']), 'python'),
    LAST_RELEASE_FOLDER: lastReleaseFolder(),
  };
}
