import { setTimeout as sleep } from 'node:timers/promises';
import { json } from '../../lib/local/http.js';
import { awsError } from '../../lib/local/aws/secrets-manager.js';
import { AWS_DOWN, never, type TestRelay } from '../support/relay.js';
import type { Random } from './random.js';

/** A real backoff reaches 15 minutes. Cutting it short changes when events return, and nothing else. */
const MAX_BACKOFF_SECONDS = 2;
/** The time that the relay gives Customer.io to apply an operation, with this test's short timeout. */
export const APPLY_MS = 1000;
/** The SDK retries a 500 by itself; this one it hands to the relay. */
const AWS_REFUSES = awsError(400, 'InjectedFailure', 'no');

/** Injects faults until `calm()`, and counts them. */
export function injectFaults(relay: TestRelay, random: Random, size: number, batchSize: number) {
  const counts = new Map<string, number>();
  let stormy = true;
  // A large batch makes hundreds of these calls. At a small one's rate, hardly any would get through until the calm.
  const thinned = (share: number) => share * Math.min(1, 20 / batchSize);

  /** Applies the faults in a shuffled cycle, so that each kind is seen, to about `share` of the calls. */
  function cycle(group: string, share: number, faults: Record<string, (proceed, call?) => unknown>) {
    const order = random.shuffle(Object.entries(faults));
    let turn = 0;
    return (proceed, call?) => {
      // A small run makes few calls, so it takes a first round of faults more quickly.
      if (!stormy || random.next() >= (turn < order.length ? Math.max(share, Math.min(0.5, 200 / size)) : share))
        return proceed();
      const [name, fault] = order[turn++ % order.length];
      counts.set(`${group}: ${name}`, (counts.get(`${group}: ${name}`) ?? 0) + 1);
      return fault(proceed, call);
    };
  }

  const customerio = {
    429: () => json(429, {}, { 'retry-after': '1' }),
    500: () => json(500, {}),
    'HTML 502': () => ({ status: 502, body: '<html>Bad gateway</html>' }),
    'text 401': () => ({ status: 401, body: 'Unauthorized' }),
    hang: never,
    'applied, then dropped': (apply) => void apply(),
    'applied, then SIGKILL': (apply) => {
      [...relay.consumer.busy].forEach((execution) => execution.kill());
      return apply();
    },
  };
  const [data, messages] = [cycle('batch', thinned(0.2), customerio), cycle('message', thinned(0.02), customerio)];
  relay.simulator.applyDelayMs = () => random.below(APPLY_MS);
  relay.simulator.refuses = ({ name }) => name === 'refuse-207';
  relay.simulator.interfere = ({ path, body }, apply) => {
    if (path !== '/api/v2/batch') return messages(apply);
    const poisoned = body.batch.some(({ name }) => name === 'refuse-400');
    return poisoned ? json(400, {}) : data(apply);
  };

  const common = {
    500: () => AWS_DOWN,
    400: () => AWS_REFUSES,
    stall: never,
    'applied, then failed': (forward) => forward().then(() => AWS_REFUSES),
  };
  const byOperation = {
    SendMessage: cycle('SQS send', 0.004, common),
    SendMessageBatch: cycle('SQS to the DLQ', 0.1, { ...common, 'entries failed': failEntries }),
    ChangeMessageVisibilityBatch: cycle('SQS backoff', 0.01, { ...common, 'entries failed': failEntries }),
    BatchGetItem: cycle('DynamoDB read', thinned(0.02), {
      ...common,
      unprocessed: (_, { input }) => json(200, { Responses: {}, UnprocessedKeys: input.RequestItems }),
    }),
    BatchWriteItem: cycle('DynamoDB write', thinned(0.02), {
      ...common,
      unprocessed: (_, { input }) => json(200, { UnprocessedItems: input.RequestItems }),
    }),
    UpdateItem: cycle('DynamoDB update', thinned(0.002), common),
    DeleteItem: cycle('DynamoDB delete', 0.02, common),
    PutObject: cycle('S3', 0.1, {
      500: () => ({ status: 500, body: '' }),
      400: () => ({ status: 400, body: '' }),
      stall: never,
    }),
    GetSecretValue: cycle('Secrets Manager', 0.2, {
      400: () => AWS_REFUSES,
      stall: never,
      slow: (forward) => sleep(1000).then(forward),
    }),
  };
  const intake = cycle('SQS for calls and rows', 0.01, { ...common, 'entries failed': failEntries });
  relay.awsEndpoint.intercept = (call, forward) => {
    const capped = () =>
      forward({
        ...call.input,
        Entries: call.input.Entries.map((entry) => ({
          ...entry,
          VisibilityTimeout: Math.min(entry.VisibilityTimeout, MAX_BACKOFF_SECONDS),
        })),
      });
    const proceed = call.operation === 'ChangeMessageVisibilityBatch' ? capped : () => forward();
    if (call.operation === 'SendMessageBatch' && !call.principal.includes('Consumer')) return intake(proceed, call);
    return byOperation[call.operation]?.(proceed, call) ?? proceed();
  };

  return { counts, calm: () => (stormy = false) };
}

function failEntries(_, { input }) {
  return json(200, {
    Successful: [],
    Failed: input.Entries.map(({ Id }) => ({ Id, Code: 'InternalError', SenderFault: false })),
  });
}
