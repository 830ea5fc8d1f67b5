import { chunks } from '../../lib/values/lists.js';
import { resourcesOf, SECRETS } from '../support/relay.js';
import { postCalls } from '../support/tracking.js';
import { verify, withRelay } from './workload.js';

/** List prices in us-east-1, in dollars for a million unless named otherwise. */
const PRICE = {
  httpApi: 1,
  sqs: 0.4,
  fairQueuing: 0.1,
  dynamoWrite: 0.625,
  dynamoRead: 0.125,
  s3Put: 5,
  s3List: 5,
  invocation: 0.2,
  armGbSeconds: 13.3334,
  logBytes: (0.5 / 1024 ** 3) * 1e6,
  month: { secret: 0.4, alarmMetric: 0.1, dashboard: 3 },
};
/** CloudWatch bills this much more for each log line. */
const LINE_OVERHEAD_BYTES = 26;
const ACCESS_LOG_LINE =
  '{"requestId":"AbCdEfGhIjKlMnO=","route":"POST /hooks/smp","status":"200","ms":"25","error":"-"}';
/** Loopback is faster than AWS, so each AWS call in a row that an invocation makes is billed this much on top. */
const AWS_CALL_SECONDS = 0.015;
const CALLS_IN_A_ROW = { receiver: 1, collector: 1, consumer: 10 };
const FUNCTION_GB = 0.5;

/** Dollars for a million such events, by service, when they arrive `together` at a time. Calls come `perRequest`. */
export function costPerMillion(events: unknown[], together: number, perRequest?: number) {
  return withRelay(
    async (relay) => {
      // So that start-up is not billed to a sample this small.
      await relay.deliver(...Array.from({ length: 20 }, (_, id) => ({ id, type: 'warm-up' })));
      relay.lines.length = 0;

      const used = { sqs: 0, reads: 0, writes: 0, puts: 0, invocations: 0, seconds: 0 };
      relay.awsEndpoint.intercept = ({ service, operation, input }, forward) => {
        const [items] = Object.values(input.RequestItems ?? {});
        if (service === 'sqs') used.sqs++;
        else if (service === 's3') used.puts++;
        else if (operation === 'BatchGetItem') used.reads += items.Keys.length;
        // The item of locks is billed by its size, which is up to 4 KB for each of the two workers.
        else if (input.Key?.key.S === 'announcements') used.writes += together > 1 ? 8 : 1;
        else if (service === 'dynamodb') used.writes += items?.length ?? 1;
        return forward();
      };
      for (const name of [perRequest ? 'collector' : 'receiver', 'consumer']) {
        relay[name].onInvoked = ({ milliseconds }) => {
          used.invocations++;
          used.seconds += milliseconds / 1000 + CALLS_IN_A_ROW[name] * AWS_CALL_SECONDS;
        };
      }
      for (let start = 0; start < events.length; start += together) {
        const some = events.slice(start, start + together);
        if (perRequest) {
          await relay.poller.stop();
          for (const batch of chunks(some, perRequest)) await postCalls(relay, SECRETS.tracking, batch);
        }
        await relay.deliver(...(perRequest ? [] : some));
        // Lambda's own receive and delete, for every ten messages.
        used.sqs += 2 * Math.ceil(together / 10);
      }
      verify('events delivered', relay.metric('Delivered'), events.length);

      const requests = Math.ceil(events.length / (perRequest ?? 1));
      const lines = [...relay.lines, ...Array(requests).fill(ACCESS_LOG_LINE)];
      const dollars = {
        api: requests * PRICE.httpApi,
        sqs: used.sqs * (PRICE.sqs + PRICE.fairQueuing),
        dynamodb: used.reads * PRICE.dynamoRead + used.writes * PRICE.dynamoWrite,
        s3: used.puts * PRICE.s3Put,
        lambda: used.invocations * PRICE.invocation + used.seconds * FUNCTION_GB * PRICE.armGbSeconds,
        logs: lines.reduce((bytes, line) => bytes + line.length + LINE_OVERHEAD_BYTES, 0) * PRICE.logBytes,
      };
      return Object.entries(dollars).map(([service, amount]) => [service, amount / events.length] as const);
    },
    { keepLogs: true, settings: perRequest ? { tracking: { requestsPerSecond: 1000 } } : {} },
  );
}

/** Lambda keeps about five long polls of 20 s open on an empty queue. */
const IDLE_POLLS_A_MONTH = 5 * 3 * 60 * 24 * 30;

export function idleCost(template) {
  const count = (type: string) => resourcesOf(template, type).length;
  const alarmMetrics = resourcesOf(template, 'AWS::CloudWatch::Alarm').flatMap(
    ({ properties }) => properties.Metrics?.filter(({ MetricStat }) => MetricStat) ?? [1],
  );
  return [
    ['secrets', count('AWS::SecretsManager::Secret') * PRICE.month.secret],
    ['alarms', alarmMetrics.length * PRICE.month.alarmMetric],
    ['dashboard', count('AWS::CloudWatch::Dashboard') * PRICE.month.dashboard],
    ['polling', (IDLE_POLLS_A_MONTH / 1e6) * PRICE.sqs],
  ] as const;
}

/** Athena is slower to start and to give a page of 1,000 rows than its stand-in, by about this much. */
const ATHENA = { dollarsPerByte: 5e-12, leastBytes: 1e7, startSeconds: 5, pageSeconds: 0.5 };

/** Athena lists every day of each source that a query reads. The example sync names one source, and 90 days are kept. */
const PARTITIONS_LISTED = 91;

/** With no row changed. A changed row costs what an event does, less the API. */
export function hourlySyncCost(rows: number, scannedBytes: number, seconds: number) {
  const billed = seconds + ATHENA.startSeconds + (rows / 1000) * ATHENA.pageSeconds;
  return [
    ['athena', 720 * Math.max(scannedBytes, ATHENA.leastBytes) * ATHENA.dollarsPerByte],
    ['s3 listings', (720 * PARTITIONS_LISTED * PRICE.s3List) / 1e6],
    ['lambda', (720 * billed * FUNCTION_GB * PRICE.armGbSeconds) / 1e6],
    ['alarm and metric', PRICE.month.alarmMetric + 0.3],
  ] as const;
}
