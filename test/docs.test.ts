import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { planEvents } from '../lib/delivery/preview.js';
import { loadConfig } from '../lib/stack/bundling/load-config.js';
import { archived, putAsVersion1 } from './support/archive.js';
import { blocksOf, PAGES } from './support/docs.js';
import { event, task } from './support/events.js';
import { tempFile } from './support/files.js';
import { useRelay } from './support/shared-relay.js';
import { archivedCall, rowsOf } from './support/sql.js';
import { aCall } from './support/tracking.js';
import { trinoFaults } from './support/trino.js';

const relay = useRelay();

it('has configs that load, and whose rules deliver', async () => {
  // recipes.test.ts runs that page's configs.
  const pages = PAGES.filter((page) => page !== 'docs/recipes.md');
  const configs = blocksOf('ts', pages)
    .filter((code) => code.includes('export default'))
    .map((code) => loadConfig(tempFile('relay.config.ts', code)));
  const events = [
    ['smp', JSON.parse(readFileSync('samples/project-completed.json', 'utf8'))],
    ['server', aCall('page', { userId: 1, name: 'Home' })],
    ['sync', event('sync.tester_stats', { user_id: 'a', tasks: 1 })],
  ].map(([source, body]) => ({ source, receivedAt: new Date(), body: Buffer.from(JSON.stringify(body)) }));
  expect(configs.length).toBeGreaterThan(1);
  for (const config of configs)
    expect((await planEvents(config, events)).filter(({ outcome }) => !outcome)).toHaveLength(1);
});

it("has SQL that Trino's grammar takes, and that gives the right rows", async () => {
  const [now, day] = [Date.now(), 86_400_000];
  const calls = [
    [{ type: 'page', anonymousId: 'a', properties: { path: '/pricing' } }, now - 2000],
    [{ type: 'track', anonymousId: 'a', userId: 'ada', event: 'Order Completed' }, now - 1000],
    [{ type: 'page', userId: 'bo', properties: { path: '/pricing' } }, now - 20 * day],
  ];
  await putAsVersion1(relay, ...calls.map(([call, time]) => archivedCall('browser', aCall(call.type, call), time)));
  await putAsVersion1(relay, archived(task('ada')));
  const queries = blocksOf('sql');
  expect(queries.flatMap(trinoFaults)).toEqual([]);
  const results = await Promise.all(queries.map((sql) => rowsOf(relay, sql)));
  expect(results.map((rows) => rows.map((row) => Object.values(row).join()).sort())).toEqual([
    [],
    ['2,1'],
    ['/pricing,,,1', '/pricing,Order Completed,,1'],
    ['ada,1'],
    ['ada,false', 'bo,true'],
  ]);
});

it('has no broken link', () => {
  const anchorsOf = (page: string) =>
    Array.from(readFileSync(page, 'latin1').matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  for (const page of PAGES) {
    for (const [link, path, anchor] of readFileSync(page, 'utf8').matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? page.replace(/[^/]*$/, path) : page;
      expect(['', ...anchorsOf(target)], `${link} in ${page}`).toContain(anchor);
    }
  }
});
