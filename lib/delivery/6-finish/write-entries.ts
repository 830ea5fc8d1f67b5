import pMap from 'p-map';
import { DOCTOR_ID_PREFIX } from '../../sources/commands.js';
import { TEST_EVENT } from '../../sources/smp.js';
import { isSender } from '../../sources/source.js';
import {
  countDuplicates,
  expiryAfter,
  isFinished,
  LATEST_KEYS,
  writeFailure,
  writeReplayFailure,
  type Entry,
  type Latest,
  type State,
} from '../../store/ledger/entries.js';
import { PARALLEL_CALLS, type Table } from '../../store/ledger/table.js';
import type { Job } from '../job.js';
import { loggable } from './emit-telemetry.js';

function toEntry(job: Job, state: State, retentionDays: number): Entry {
  const { key, entry, outcome, envelope } = job;
  const messageKeys = [...new Set([...(entry?.claims ?? []), ...job.messageKeys])].slice(0, MAX_MESSAGE_KEYS);
  // A delivered event keeps the reason of its last failure, but not the reason for which it was once ignored.
  const why = outcome?.reason ? outcome : entry?.state === 'ignored' ? undefined : entry;
  return {
    key,
    type: loggable(job.parsed.type),
    state,
    reason: why?.reason,
    detail: why?.detail,
    attempts: Math.max(job.attempt, (entry?.attempts ?? 0) + 1),
    duplicates: entry?.duplicates,
    receivedAt: Math.min(envelope.receivedAt.getTime(), entry?.receivedAt ?? Infinity),
    lastReceivedAt: Math.max(envelope.receivedAt.getTime(), entry?.lastReceivedAt ?? entry?.updatedAt ?? 0),
    updatedAt: Date.now(),
    claims: messageKeys.length > 0 ? messageKeys : undefined,
    runId: job.messageKeys.length > 0 ? job.message.messageId : entry?.runId,
    expiresAt: (envelope.replay && entry?.expiresAt) || expiryAfter(retentionDays),
  };
}

/** An item has a size limit. The list may be cut, since it only lets `trace` show an event's messages. */
const MAX_MESSAGE_KEYS = 100;

/** Writes the entries of retrying and dead events. If a copy has finished the event meanwhile, the job becomes a duplicate. */
export async function writeFailures(jobs: readonly Job[], table: Table, retentionDays: number): Promise<void> {
  async function write(job: Job): Promise<void> {
    const { outcome } = job;
    if (outcome?.state !== 'retrying' && outcome?.state !== 'dead') return;
    if (await writeFailure(table, toEntry(job, outcome.state, retentionDays))) return;
    if (job.envelope.replay)
      await writeReplayFailure(table, job.key, `${outcome.state} (${outcome.reason}): ${outcome.detail}`);
    else job.outcome = { state: 'duplicate' };
  }
  await pMap(jobs, write, { concurrency: PARALLEL_CALLS });
}

/** Writes the entries of delivered and ignored events. From then on, a copy of any of them is a duplicate. */
export async function writeFinished(jobs: readonly Job[], table: Table, retentionDays: number): Promise<void> {
  const entries = jobs.flatMap((job) => {
    const state = job.outcome?.state;
    if (!isFinished(state)) return [];
    // A replay must not change "delivered" to "ignored". And if it held actions back, it must not finish an event that is
    // still retrying or dead, because that original would then count as a duplicate and never send those actions.
    const before = job.entry?.state;
    if (before === 'delivered' && state === 'ignored') return [];
    const isPartial = job.envelope.replay && job.plan.heldBack > 0;
    return before && !isFinished(before) && isPartial ? [] : toEntry(job, state, retentionDays);
  });
  await table.putAll([...entries, ...latestArrivals(jobs)]);
}

/** When SMP or one of the config's senders last sent an event, and when SMP sent a test event, for `status`. */
function latestArrivals(jobs: readonly Job[]): Latest[] {
  const arrivals = jobs.filter(
    ({ attempt, envelope, message, parsed }) =>
      attempt === 1 &&
      (envelope.source === 'smp' || isSender(envelope.source)) &&
      !envelope.replay &&
      !message.attributes.replayRun &&
      !parsed.id.startsWith(DOCTOR_ID_PREFIX),
  );
  const latest = (key: string, among: Job[]) =>
    among.length > 0 ? [{ key, at: Math.max(...among.map((job) => Number(job.envelope.receivedAt))) }] : [];
  const tests = arrivals.filter((job) => job.parsed.type === TEST_EVENT);
  return [...latest(LATEST_KEYS.event, arrivals), ...latest(LATEST_KEYS.test, tests)];
}

export async function writeDuplicates(jobs: readonly Job[], table: Table): Promise<void> {
  const counts = new Map<string, number>();
  for (const { key, outcome } of jobs) if (outcome?.state === 'duplicate') counts.set(key, (counts.get(key) ?? 0) + 1);
  await pMap(counts, ([key, count]) => countDuplicates(table, key, count), { concurrency: PARALLEL_CALLS });
}
