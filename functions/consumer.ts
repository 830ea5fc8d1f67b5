import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import type { Context, SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { useSourceMap } from '../lib/delivery/2-plan/rule-line.js';
import { deliver } from '../lib/delivery/deliver.js';
import { createWorker } from '../lib/delivery/worker.js';
import type { CheckedConfig } from '../lib/rules/check-config.js';
import type { ConsumerEnvironment } from '../lib/store/environment.js';
import { guarded } from '../lib/store/telemetry/crashes.js';

/** The bundle calls this with the user's rules, and with the settings as they were checked at synth. */
export function createHandler(config: CheckedConfig): (event: SQSEvent, context: Context) => Promise<SQSBatchResponse> {
  // Lets the heap grow further between full garbage collections. By default V8 would run one every second batch, and each
  // of them discards optimized code that the next batch must compile again.
  setFlagsFromString('--heap-growing-percent=150');
  const bundle = fileURLToPath(import.meta.url);
  useSourceMap(bundle, () => readFileSync(`${bundle}.map`, 'utf8'));
  const begin = createWorker(config, process.env as ConsumerEnvironment);
  return guarded(async ({ Records }, context) => {
    const invocation = begin(context.getRemainingTimeInMillis());
    try {
      return await deliver(Records, invocation);
    } finally {
      await invocation.finish();
    }
  });
}
