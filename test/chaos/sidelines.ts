// What goes on beside the traffic: a sync, compaction, replays and an erasure, all under the same faults.
import { setTimeout as sleep } from 'node:timers/promises';
import { compactNow } from '../../lib/operator/archive/compact-now.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { syncNow } from '../../lib/operator/sql/sync-now.js';
import { chunks, groupBy } from '../../lib/values/lists.js';
import type { TestRelay } from '../support/relay.js';
import type { Planned } from './traffic.js';

export const BUCKETS = 'SELECT substr(event_id, -2) AS bucket, count(*) AS events FROM activity GROUP BY 1';
export const ERASED = ['erased_0', 'erased_1'];

export function startSidelines(relay: TestRelay, size: number, planned: Planned[]) {
  const done = { 'syncs that finished': 0, 'events replayed': 0, 'objects compacted': 0 };
  const erase = () =>
    erasePeople(
      relay.stores,
      ERASED.map((value) => ({ kind: 'id', value })),
      { wait: 0 },
    );
  const sync = async () => (await syncNow(relay.stores, 'buckets', {}))[0];
  // Each run replays the next few lives, as far as they have been archived. That must change nothing.
  const lives = chunks(
    planned.flatMap(({ id, life }) => (life ? id : [])),
    50,
  );
  async function replay() {
    if (lives.length === 0) return;
    lives.push(lives.shift());
    const { counts, run } = await planReplay(relay.stores, { id: lives[0] });
    await run();
    done['events replayed'] += counts.events;
  }
  const ending = new AbortController();
  async function repeat(step: () => Promise<unknown>) {
    while (!ending.signal.aborted) {
      await step().catch(() => undefined);
      await sleep(Math.min(20_000, 2000 + size), undefined, ending).catch(() => undefined);
    }
  }
  const loops = [
    repeat(replay),
    repeat(async () => (done['syncs that finished'] += Number(!(await sync()).error))),
    repeat(() => compactNow(relay.stores, {}).then(({ merged }) => (done['objects compacted'] += merged))),
  ];
  let erasing: Promise<void>;
  let erasedAt = Infinity;

  return {
    /** Runs the erasure until it has got through once. */
    beginErasure() {
      const attempt = () => erase().then(() => void (erasedAt = performance.now()), attempt);
      erasing = attempt();
    },

    /** So that the queue can drain. */
    endReplays: () => void (lives.length = 0),

    /** For when the faults have ended and the queue is empty. */
    async finish(events: Planned[]) {
      ending.abort();
      await Promise.all([...loops, erasing]);
      // The receipt asks for this, since a batch under way may have stored more of theirs.
      await erase();
      await sync();
      await relay.drained();

      const archived = await relay.archived();
      const ids = new Set(
        archived.filter(({ source }) => source !== 'browser' && source !== 'sync').map(({ eventId }) => eventId),
      );
      const { workspace, requests } = relay.simulator;
      const wrongRows = [...groupBy(ids, (id) => id.slice(-2))].filter(
        ([bucket, { length }]) => workspace.people.get(`id:bucket_${bucket}`)?.attributes.events !== length,
      );
      const tried = new Set(requests.flatMap(({ body }) => body.batch ?? []).map(({ name }) => name));
      const traces = [
        ...[...archived, ...(await relay.deadLetters())].filter(({ payload, text }) =>
          /erased_\d/.test(payload ?? text),
        ),
        ...ERASED.filter((id) => workspace.people.has(`id:${id}`)),
        ...events.filter(({ kind, id, postedAt }) => kind === 'erased' && postedAt > erasedAt && tried.has(id)),
      ];
      const violations = {
        'synced rows that differ from the archive': wrongRows.length,
        'traces of the erased': traces.length,
      };
      return { violations, totals: done };
    },
  };
}
