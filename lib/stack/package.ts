import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * The folder that holds `functions/` and `lib/`: as TypeScript in a checkout, as JavaScript in the package. The build
 * also bundles this file into `lib/cli/`, so it must stay two folders below the root.
 */
export const CODE_ROOT = join(dirname(fileURLToPath(import.meta.url)), '..', '..');

export interface PackageJson {
  version: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

/** A file that ships with the package, wherever that is installed. */
export function packageFile(...path: string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve('smp-relay/package.json')), ...path);
}

export function packageJson(): PackageJson {
  return JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as PackageJson;
}
