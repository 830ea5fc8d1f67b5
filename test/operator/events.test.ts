import fc from 'fast-check';
import pMap from 'p-map';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { compactNow } from '../../lib/operator/archive/compact-now.js';
import { countArchive } from '../../lib/operator/archive/count.js';
import { listEvents } from '../../lib/operator/archive/events.js';
import { entryKey } from '../../lib/store/ledger/entries.js';
import { groupBy } from '../../lib/values/lists.js';
import { archived, emptyArchive, putAsVersion1 } from '../support/archive.js';
import { at, emailReport, event, task } from '../support/events.js';
import { tempFile } from '../support/files.js';
import { useRelay } from '../support/shared-relay.js';

const relay = useRelay();
beforeEach(() => emptyArchive(relay));
const ids = async (filters = {}) =>
  (await listEvents(relay.stores, { limit: 50, ...filters })).map(({ eventId }) => eventId);

it('lists each event once, by day of arrival and then by its own time, however the objects lie', async () => {
  const placed = fc.record({
    daysAgo: fc.nat(2),
    second: fc.nat(10_000),
    source: fc.constantFrom('smp', 'customerio'),
    object: fc.nat(3),
    twice: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(placed, { selector: ({ second }) => second, maxLength: 25, size: 'max' }),
      fc.integer({ min: 1, max: 12 }),
      fc.boolean(),
      async (all, limit, compacted) => {
        await emptyArchive(relay);
        const records = all.map(({ daysAgo, second, source, object, twice }) => ({
          object,
          twice,
          record: archived(at(second, task()), { daysAgo, source }),
        }));
        for (const some of groupBy(records, ({ object }) => object).values())
          await relay.stores.archive.add(some.map(({ record }) => record));
        for (const { record } of records.filter(({ twice }) => twice)) await putAsVersion1(relay, record);
        if (compacted) await compactNow(relay.stores, {});
        const place = ({ record }) => record.receivedAt.slice(0, 10) + record.createdAt;
        const expected = records.toSorted((one, other) => place(other).localeCompare(place(one))).slice(0, limit);
        expect(await ids({ limit })).toEqual(expected.map(({ record }) => record.eventId));
      },
    ),
    { numRuns: 15 },
  );
});

it('reads little of an archive too large to list at once, and all of it for a count', async () => {
  await pMap(
    Array.from({ length: 1100 }, (_, index) => archived(task(), { daysAgo: index % 55 })),
    (record) => relay.stores.archive.add([record]),
    { concurrency: 8 },
  );
  let reads = 0;
  relay.awsEndpoint.intercept = ({ operation }, forward) => ((reads += Number(operation === 'GetObject')), forward());
  expect([(await ids({ limit: 5 })).length, reads < 60]).toEqual([5, true]);
  expect((await countArchive(relay.stores, {})).events).toMatchObject([{ total: 1100 }]);
});

it('filters by person, text, source and latest state', async () => {
  const [hers, other, report] = [
    task('ana'),
    event('other', { note: 'Say "Hello"' }),
    emailReport('sent', { identifiers: { id: 'ana' } }),
  ];
  await relay.deliver(hers, other, report);
  await relay.stores.table.update(entryKey('smp', other.id), { set: { state: 'delivered' } });
  expect((await ids({ person: 'ana' })).sort()).toEqual([hers.id, report.event_id]);
  const found = [
    { person: 'ANA@example.com' },
    { search: '"hello' },
    { source: ['customerio'] },
    { state: ['ignored'] },
  ];
  expect(await Promise.all(found.map(ids))).toEqual([[hers.id], [other.id], [report.event_id], [report.event_id]]);
});

it('counts an event that died and was then delivered as delivered, wherever its records lie', async () => {
  const sent = task();
  await putAsVersion1(relay, archived(sent, { state: 'dead' }));
  await putAsVersion1(relay, archived(sent, { daysAgo: 1 }));
  expect((await countArchive(relay.stores, {})).events).toMatchObject([{ delivered: 1, dead: 0 }]);
});

it('shows an event with its trace, or its body alone, and keeps both safe for a terminal', async () => {
  const sent = event('other', { note: '\u001b[2J\u202e' });
  await relay.post(sent);
  expect((await relay.cli(['events', 'show', sent.id, '--json'])).json()).toMatchObject({
    payload: sent,
    reason: 'no-rule',
    trace: { attempts: 1 },
  });
  const [raw, listed] = [await relay.cli(['events', 'show', sent.id, '--raw']), await relay.cli(['events', 'list'])];
  expect([raw.json(), (raw.stdout + listed.stdout).replaceAll('\n', '')]).toEqual([
    sent,
    expect.stringMatching(/^[ -~]+$/),
  ]);
});

it('follows', async () => {
  const [earlier, later] = [task(), task()];
  await relay.deliver(earlier);
  const { child, output } = relay.startCli(['events', 'list', '--follow', '--json', '--type', 'task.*']);
  onTestFinished(() => child.kill());
  await expect.poll(() => output.stdout).toContain(earlier.id);
  await relay.deliver(event('other'), later);
  await expect
    .poll(() =>
      output.stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).eventId),
    )
    .toEqual([earlier.id, later.id]);
});

it('backtests without sending, fails if an event would die, and gives the line of a rule that throws', async () => {
  const [fine, unknown] = [task(), event('other')];
  await relay.deliver(fine, unknown, '{');
  relay.simulator.requests.length = 0;
  const config = tempFile(
    'relay.config.ts',
    `import { on } from 'smp-relay';\nexport default { rules: [\n  on('other', ({ data }) => data.a.b),\n] };`,
  );
  const result = await relay.cli(['backtest', '--config', config, '--json']);
  expect([result.code, relay.simulator.requests]).toEqual([1, []]);
  expect(result.json()).toMatchObject({ events: 2, delivered: 0, ignored: 1, dead: 1, changed: 2, unreadable: 1 });
  expect(result.json().changes).toContainEqual({
    type: 'other',
    from: 'ignored',
    to: 'dead',
    count: 1,
    examples: [{ eventId: unknown.id, detail: expect.stringContaining('threw at relay.config.ts:3:') }],
  });
});
