import { setTimeout as sleep } from 'node:timers/promises';
import { QUEUE_RETENTION_DAYS } from '../delivery/backoff.js';
import { CONSUMER_TIMEOUT_SECONDS } from '../delivery/budget.js';
import { LAST_RETRY_KEY, type Latest } from '../store/ledger/entries.js';
import { readPause, writePause, type Pause } from '../store/ledger/pause.js';
import { createLambdaClient, reachState, type EventSource } from '../store/queue/event-source.js';
import { depthOf } from '../store/queue/queue.js';
import { DAY_MS, isoTime } from '../values/dates.js';
import { UserError } from '../values/faults.js';
import { limit, type Connection } from './connection.js';

/** Whether delivery is paused. The two times are null if it is not. */
export interface PauseStatus {
  paused: boolean;
  pausedAt: string | null;
  /** The earliest time at which SQS may delete an event that the pause holds. */
  eventsExpireAt: string | null;
}

/** The most that `retryForHours` can be. */
const LONGEST_RETRY_MS = 3 * DAY_MS;
const RETENTION_MS = QUEUE_RETENTION_DAYS * DAY_MS;
/** How long to wait for Lambda to start or stop polling. */
const SWITCH_MS = 300_000;
/** Longer than a consumer takes from reading the pause flag to asking Lambda to stop polling. */
const SETTLE_MS = 10_000;

function toStatus(pause?: Pick<Pause, 'isPaused' | 'pausedAt' | 'oldestAt'>): PauseStatus {
  if (!pause?.isPaused) return { paused: false, pausedAt: null, eventsExpireAt: null };
  return { paused: true, pausedAt: isoTime(pause.pausedAt), eventsExpireAt: isoTime(pause.oldestAt + RETENTION_MS) };
}

export async function readPauseStatus({ table }: Connection): Promise<PauseStatus> {
  return toStatus(await readPause(table));
}

function eventSourceOf({ aws, outputs: { EventSourceId } }: Connection): EventSource {
  if (!EventSourceId) throw new UserError('An earlier release deployed this relay, and it cannot pause. Deploy again.');
  return { client: createLambdaClient(aws), id: EventSourceId, limit };
}

/** Stops all deliveries, and resolves once none is under way. Running it again finishes an interrupted pause. */
export async function pauseDelivery(relay: Connection, { dryRun }: { dryRun?: boolean } = {}): Promise<PauseStatus> {
  const source = eventSourceOf(relay);
  const before = await readPause(relay.table);
  const { pausedAt, oldestAt } = before?.isPaused
    ? before
    : { pausedAt: Date.now(), oldestAt: await oldestOnQueue(relay, before) };
  const pause = { isPaused: true, pausedAt, oldestAt };
  if (dryRun) return toStatus(pause);

  // The flag goes first, because it takes effect at once. Lambda may poll for a minute more.
  await writePause(relay.table, { ...pause, eventSourceId: source.id });
  const lastBatchEnds = Date.now() + CONSUMER_TIMEOUT_SECONDS * 1000;
  relay.warn('No new batch will be delivered. Waiting for those under way, which can take a minute.');
  if (!(await reachState(source, false, Date.now() + SWITCH_MS)))
    throw new UserError('Delivery is paused, but Lambda is still polling the queue. Run "smp-relay pause" again.');
  // Lambda does not say when its last invocation has ended. Local mode waits for that before it reports a stop.
  if (!relay.local) await sleep(Math.max(0, lastBatchEnds - Date.now()));
  return toStatus(pause);
}

/**
 * A time before which nothing on the queue can have been queued. Reading an event's age would use up one of its
 * attempts. So if the queue holds any events, this assumes that one has been retried for as long as it can be.
 */
async function oldestOnQueue({ queue, table }: Connection, earlier?: Pause): Promise<number> {
  const now = Date.now();
  // SQS's counts can lag by a minute, so the ledger is asked too.
  const [{ waiting, inFlight }, retry] = await Promise.all([depthOf(queue), table.get<Latest>(LAST_RETRY_KEY)]);
  if (waiting + inFlight === 0 && (retry?.at ?? 0) < now) return now;
  const retriedSince = now - LONGEST_RETRY_MS;
  // An earlier pause restarted the retry window, so the events that it held may be older still.
  const mayHoldEarlier = earlier?.resumedAt !== undefined && earlier.resumedAt > retriedSince;
  return mayHoldEarlier ? Math.max(Math.min(earlier.oldestAt, retriedSince), now - RETENTION_MS) : retriedSince;
}

/** Starts deliveries again, and resolves once Lambda is polling. Running it again finishes an interrupted resume. */
export async function resumeDelivery(
  relay: Connection,
  { dryRun }: { dryRun?: boolean } = {},
): Promise<{ wasPaused: boolean; backlog: number }> {
  const source = eventSourceOf(relay);
  const [pause, { waiting, inFlight }] = await Promise.all([readPause(relay.table), depthOf(relay.queue)]);
  const result = { wasPaused: !!pause?.isPaused, backlog: waiting + inFlight };
  if (dryRun) return result;

  // The flag goes first, or the consumer would switch the event source off again.
  if (pause?.isPaused) await writePause(relay.table, { isPaused: false, resumedAt: Date.now() });
  try {
    await startPolling(source);
    // A consumer that read the flag just before it was cleared may be switching the event source off.
    if (pause?.isPaused && !relay.local) await sleep(SETTLE_MS).then(() => startPolling(source));
  } catch (error) {
    // `status` must not say that events are being delivered.
    if (pause?.isPaused) await writePause(relay.table, { isPaused: true });
    throw error;
  }
  return result;
}

async function startPolling(source: EventSource): Promise<void> {
  if (!(await reachState(source, true, Date.now() + SWITCH_MS)))
    throw new UserError('Lambda has not started to poll the queue. Run "smp-relay resume" again.');
}
