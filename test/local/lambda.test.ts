import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { LocalFunction } from '../../lib/local/lambda/pool.js';
import { bundleRuntime } from '../../lib/local/lambda/from-template.js';
import { tempFile, tempFolder } from '../support/files.js';

it('kills a function at its timeout, and gives the next event a new process', async () => {
  const bundle = tempFile('index.mjs', 'export const handler = async (spin) => { while (spin); return process.pid; };');
  const runtime = bundleRuntime(join(tempFolder(), 'runtime'));
  const lambda = new LocalFunction({
    runtime,
    bundle,
    handler: 'handler',
    env: {},
    timeoutMs: 1500,
    memoryMb: 128,
    onLog: () => {},
  });
  onTestFinished(() => lambda.stop());

  const first = await lambda.invoke(false);
  expect(await lambda.invoke(false)).toBe(first);
  await expect(lambda.invoke(true)).rejects.toThrow('timed out');
  expect(await lambda.invoke(false)).not.toBe(first);
});
