// Each fixture is the archive, the ledger's entries and the DLQ that a local relay of that release wrote. An event's id
// says what became of it: "revived" died and was retried from the DLQ, and "delivered" was also replayed.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { backtest } from '../../lib/operator/archive/backtest.js';
import { compactNow } from '../../lib/operator/archive/compact-now.js';
import { countArchive } from '../../lib/operator/archive/count.js';
import { listEvents } from '../../lib/operator/archive/events.js';
import { lookUp } from '../../lib/operator/archive/one-event.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { checkConfig } from '../../lib/rules/check-config.js';
import { ROOT } from '../support/files.js';
import { startRelay } from '../support/relay.js';
import { rules } from '../support/rules.js';
import { rowsOf } from '../support/sql.js';
import { loadLedgerAndDlq } from '../support/version-1.js';

/** Moves the fixture's days to today, so that they are within retention. */
function readFixture(release: string) {
  const text = readFileSync(join(ROOT, `test/fixtures/archive-${release}.json`), 'utf8');
  return JSON.parse(text.replaceAll(JSON.parse(text).writtenOn, new Date().toISOString().slice(0, 10)));
}

const COMMON = { dead: 'dead', delivered: 'delivered', emailed: 'delivered', ignored: 'ignored', revived: 'delivered' };

it.each([
  ['a2bdecf', COMMON],
  ['aca4ef7', { ...COMMON, identified: 'delivered', anonymous: 'delivered' }],
])('lists, counts, replays, compacts and erases what %s archived', async (release, states) => {
  const relay = await startRelay();
  const { stores } = relay;
  const fixture = readFixture(release);
  const total = Object.keys(states).length;
  const listed = async () =>
    Object.fromEntries((await listEvents(stores, { limit: 50 })).map(({ eventId, state }) => [eventId, state]));
  const counted = async () => (await countArchive(stores, {})).events.reduce((sum, row) => sum + row.total, 0);
  const erase = (value: string, key?: string[]) => erasePeople(stores, [{ kind: 'id', value }], { wait: 30_000, key });
  try {
    await loadLedgerAndDlq(relay, fixture);
    for (const [key, records] of Object.entries(fixture.objects)) await stores.archive.write({ key, records });

    expect([await listed(), await counted()]).toEqual([states, total]);
    expect((await lookUp(stores, 'revived'))[0]).toMatchObject({ actions: undefined, runs: [{ state: 'dead' }] });
    expect((await relay.cli(['events', 'show', 'emailed'])).stdout).toMatch(/email sent[^]*did not record its actions/);
    expect(await backtest(stores, checkConfig({ rules }), {})).toMatchObject({ differing: 0, unrecorded: total });
    expect((await planReplay(stores, { source: ['sync'] })).counts.events).toBe(0);

    await (await planReplay(stores, { id: ['emailed', 'revived'], sendMessages: true })).run();
    await relay.drained();
    await compactNow(stores, {});
    expect([await listed(), await counted(), relay.simulator.messages]).toEqual([states, total, []]);
    expect((await lookUp(stores, 'emailed'))[0].actions).toMatchObject([{ state: 'already-sent' }]);
    const sql = 'SELECT count(actions) AS recorded, (SELECT count(*) FROM activity) AS events FROM events';
    expect(await rowsOf(relay, sql)).toEqual([{ recorded: 2, events: total }]);

    // The release did not record whom the dead event's failed action named, so the receipt can only point to it.
    expect(await erase('ana')).toMatchObject({
      removed: { archive: 1, dlq: 0 },
      otherKeys: [
        { key: 'author', events: 1 },
        { key: 'id', events: 1 },
      ],
    });
    expect(await erase('ana', ['author', 'id'])).toMatchObject({ removed: { archive: 2, dlq: 1 }, otherKeys: [] });
    expect((await erase('cy')).removed.archive).toBe(1);
    expect(JSON.stringify([await relay.archived(), await relay.deadLetters()])).not.toMatch(/\b(ana|cy)\b/);
    if (release === 'a2bdecf') return;
    expect((await erase('di')).removed.archive).toBe(2);
    expect((await erase('row_person')).requested).toMatchObject([{ kind: 'id' }, { value: 'row_person@example.com' }]);
    expect((await relay.archived()).map(({ eventId }) => eventId)).toEqual(['emailed', 'emailed']);
  } finally {
    await relay.stop();
  }
});
