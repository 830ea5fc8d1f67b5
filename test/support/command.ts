import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT, tempFile } from './files.js';

export const COMMAND = join(ROOT, 'dist/bin/smp-relay.js');

/** Runs the built command. `done` gives its exit code and output. */
export function startCommand(args: string[], { cwd = ROOT, input = '', env = {}, command = COMMAND } = {}) {
  const child = spawn(process.execPath, [command, ...args], { cwd, env: { ...process.env, ...env }, detached: true });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {}).end(input);
  const done = once(child, 'close').then(([code]) => ({ code, ...output, json: () => JSON.parse(output.stdout) }));
  return { child, output, done };
}

export const runCommand = (...args: Parameters<typeof startCommand>) => startCommand(...args).done;

/** Runs the command as if its standard input were a terminal, on which `keys` are typed. */
export function runAtTerminal(args: string[], cwd: string, keys: string, env = {}) {
  const terminal = pathToFileURL(tempFile('terminal.mjs', 'process.stdin.isTTY = true;'));
  return runCommand(args, { cwd, input: keys, env: { ...env, NODE_OPTIONS: `--import=${terminal}` } });
}
