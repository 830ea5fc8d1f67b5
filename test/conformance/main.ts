// npm run conformance [PART…] [-- VITEST FLAGS]. Each folder here that has an install.ts is a part: see docs/conformance.md.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../support/files.js';
import { SetupError } from './judges.js';

const FOLDER = join(ROOT, 'test/conformance');
const PARTS = readdirSync(FOLDER).filter((name) => existsSync(join(FOLDER, name, 'install.ts')));

/** The words to put before a command so that it runs in a network namespace which has only loopback. */
function loopbackOnly(): string[] {
  const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user'];
  const prefix = ['unshare', ...asRoot, '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];
  if (spawnSync(prefix[0], [...prefix.slice(1), 'true']).status === 0) return prefix;
  const fault = 'Cannot make a network namespace. That needs Linux, with util-linux and iproute2 installed.';
  if (process.env.CI) throw new SetupError(fault);
  console.warn(`${fault} The tests will run on this machine's own network.`);
  return [];
}

/** Installs a part's judges, with the network, and then runs its tests without it. */
async function passes(part: string, prefix: string[], vitestFlags: string[]): Promise<boolean> {
  const { default: install } = await import(pathToFileURL(join(FOLDER, part, 'install.ts')).href);
  const env = { ...process.env, ...(await install()), CONFORMANCE_PART: part };
  const vitest = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--config', join(FOLDER, 'vitest.config.ts')];
  const [command, ...args] = [...prefix, process.execPath, ...vitest, ...vitestFlags];
  return spawnSync(command, args, { cwd: ROOT, env, stdio: 'inherit' }).status === 0;
}

function reportFault(error: unknown): false {
  console.error(error instanceof SetupError ? error.message : error);
  return false;
}

async function main(args: string[]): Promise<boolean> {
  const firstFlag = args.findIndex((arg) => arg.startsWith('-'));
  const vitestFlags = firstFlag < 0 ? [] : args.splice(firstFlag);
  const unknown = args.find((name) => !PARTS.includes(name));
  if (unknown) throw new SetupError(`There is no part "${unknown}". The parts are ${PARTS.join(', ')}.`);

  const prefix = loopbackOnly();
  const results = [];
  for (const part of args.length > 0 ? args : PARTS) {
    console.log(`\nConformance: ${part}`);
    const start = Date.now();
    const passed = await passes(part, prefix, vitestFlags).catch(reportFault);
    results.push({ part, passed, seconds: Math.round((Date.now() - start) / 1000) });
  }
  for (const { part, passed, seconds } of results)
    console.log(`${part} ${passed ? 'passed' : 'FAILED'} in ${seconds} s`);
  return results.every(({ passed }) => passed);
}

process.exitCode = (await main(process.argv.slice(2)).catch(reportFault)) ? 0 : 1;
