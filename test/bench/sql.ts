import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { openWarehouse, query } from '../../lib/operator/sql/query.js';
import { syncNow } from '../../lib/operator/sql/sync-now.js';
import { compile } from '../../lib/warehouse/sql/compile.js';
import { ARCHIVE_COLUMNS } from '../../lib/store/archive/format.js';
import { archived } from '../support/archive.js';
import { task } from '../support/events.js';
import { tempFolder } from '../support/files.js';
import type { TestRelay } from '../support/relay.js';
import { archivedCall } from '../support/sql.js';
import { measureCommand } from './memory.js';
import { timed, verify, withRelay } from './workload.js';

const PER_OBJECT = 1000;
const COUNT =
  'SELECT count(*) AS sessions, sum(events) AS events, count(DISTINCT person_id) AS people, max(session_number) AS most FROM sessions';

async function seed(relay: TestRelay, events: number, recordAt: (index: number) => object) {
  for (let start = 0; start < events; start += PER_OBJECT)
    await relay.stores.archive.add(Array.from({ length: PER_OBJECT }, (_, index) => recordAt(start + index)));
}

/** Seconds for `query`, and for DuckDB alone on the same files with the same SQL. */
export function sessionsOver(events: number) {
  return withRelay(async (relay) => {
    const start = Date.now() - 30 * 86_400_000;
    await seed(relay, events, (index) => {
      const device = Math.floor(index / 10) % 20_000;
      const properties = { path: `/page/${index % 7}`, url: `https://app.example.com/page/${index % 7}` };
      const call = {
        type: 'page',
        messageId: randomUUID(),
        anonymousId: `device ${device}`,
        userId: index % 30 === 0 ? `user ${device}` : null,
        properties,
      };
      return archivedCall('browser', call, start + index * 2000);
    });
    const { seconds, json } = await measureCommand(relay, ['query', COUNT, '--json']);
    verify('events in sessions', json()[0].events, events);

    const folder = tempFolder();
    for (const { key } of await relay.stores.archive.listAll()) {
      mkdirSync(dirname(join(folder, key)), { recursive: true });
      writeFileSync(join(folder, key), (await relay.stores.archive.fetch(key)).bytes);
    }
    const { project } = openWarehouse(relay.stores, join(relay.folder, 'relay.config.ts'));
    const bare = await timed(async () => {
      const duck = await (await DuckDBInstance.create()).connect();
      const columns = Object.keys(ARCHIVE_COLUMNS).map((name) => `${name}: 'VARCHAR'`);
      await duck.run(`CREATE SCHEMA ${project.database};
        CREATE VIEW ${project.database}.events AS FROM read_json('${folder}/events/*/*/*.gz', columns = {${columns}});
        CREATE MACRO json_extract_scalar(body, path) AS json_extract_string(body, path);
        CREATE MACRO from_iso8601_timestamp(text) AS CAST(text AS TIMESTAMP);
        CREATE MACRO only_if(test, yes) AS if(test, yes, NULL), (test, yes, other) AS if(test, yes, other);
        CREATE MACRO regexp_like(text, pattern) AS regexp_matches(text, pattern)`);
      // DuckDB wants each row of a VALUES list in brackets, and its own if() always takes three arguments.
      const sql = compile({ file: '', sql: COUNT }, project)
        .sql.replaceAll('VALUES true, false', 'VALUES (true), (false)')
        .replace(/\bif\(/gi, 'only_if(');
      const [[sessions]] = (await duck.runAndReadAll(sql)).getRows();
      verify('sessions', Number(sessions), json()[0].sessions);
      duck.closeSync();
    });
    return { seconds, bare };
  });
}

/** The example sync, twice, over one event for each of its rows. */
export function syncOf(rows: number) {
  const measure = async (relay: TestRelay) => {
    await seed(relay, rows, () => archived(task(randomUUID())));
    await relay.poller.stop();
    const runs = [];
    let [peakMb, scannedBytes] = [0, 0];
    relay.scheduler.onInvoked = ({ peakBytes }) => (peakMb = peakBytes / 1e6);
    for (const changed of [rows, 0])
      runs.push(
        await timed(async () =>
          verify('rows queued', (await syncNow(relay.stores, undefined, {}))[0].changed, changed),
        ),
      );
    verify('events on the queue', await relay.depth(), rows);
    await query(
      relay.stores,
      { file: '', sql: 'SELECT count(*) FROM activity' },
      { config: 'none' },
      async (result) => (scannedBytes = result.scannedBytes),
    );
    return { runs, peakMb, scannedBytes };
  };
  return withRelay(measure, { config: 'samples/sync/relay.config.ts' });
}
