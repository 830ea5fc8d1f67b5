// Tests that run twice: on local mode's engine in query.test.ts, and on Trino in test/conformance/trino. When you change
// a shipped model, test it here. Each test starts with an empty archive.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cleanIdentifier } from '../../lib/values/identifiers.js';
import { archived, putAsVersion1 } from '../support/archive.js';
import { at, emailReport, event } from '../support/events.js';
import type { TestRelay } from '../support/relay.js';
import { archivedCall, rowsOf } from '../support/sql.js';

/** The relay must have these settings. */
export const MODEL_SETTINGS = { privacy: { personKeys: ['testerId', `it's "odd"`, 'clerk.user.*:data.id'] } };
const MINUTE = 60_000;
const ZERO_UUID = '00000000-0000-0000-0000-000000000000';

export function testShippedModels(relay: TestRelay) {
  const START = Date.now() - 86_400_000;
  const calls = fc.array(
    fc.record({
      source: fc.constantFrom('server', 'browser'),
      type: fc.constantFrom('track', 'track', 'page', 'identify', 'alias'),
      previousId: fc.constantFrom('a', 'u1', 'u2', 'u3', 'null'),
      anonymousId: fc.constantFrom('a', 'b', 'u1', undefined, 'null', ZERO_UUID),
      userId: fc.constantFrom('u1', 'u1', 'u2', 'u2', undefined, undefined, '', 'undefined'),
      time: fc.tuple(fc.nat(8), fc.constantFrom(0, 0, 1)).map(([halves, ms]) => START + halves * 30 * MINUTE + ms),
      late: fc.boolean(),
      copied: fc.boolean(),
    }),
    { maxLength: 25 },
  );

  /** The rows that each model should give for these calls, worked out in JavaScript. */
  function expected(given) {
    const real = (id) => (!id || id === ZERO_UUID || /(null|undefined)$/.test(id) ? null : id);
    const all = given
      .map((call) => ({ ...call, user: real(call.userId), anonymous: real(call.anonymousId) }))
      .sort((one, other) => one.time - other.time || other.late - one.late || (one.id < other.id ? -1 : 1));
    const merged = new Map();
    const previousOf = (call) =>
      call.source === 'server' && call.type === 'alias' && call.previousId !== call.user && real(call.previousId);
    for (const call of all) {
      if (!call.user || !previousOf(call) || call.previousId === call.anonymous) continue;
      merged.set(call.previousId, call.user);
      if (merged.get(call.user) === call.previousId) merged.delete(call.user);
    }
    const survivor = (id) => (merged.has(id) ? survivor(merged.get(id)) : id);
    const owners = new Map();
    for (const source of ['browser', 'server'])
      for (const call of all) {
        const device = call.anonymous ?? previousOf(call);
        if (call.source === source && call.user && device) owners.set(device, survivor(call.user));
      }
    const [runs, open] = [[], new Map()];
    for (const call of all.filter(({ type, user, anonymous }) => /track|page/.test(type) && (user ?? anonymous))) {
      call.user = survivor(call.user);
      const device = call.anonymous ? `a ${call.anonymous}` : `u ${call.user}`;
      const run = open.get(device);
      const goesOn = call.time - run?.at(-1).time <= 30 * MINUTE;
      if (!goesOn || run.some(({ user }) => user && call.user && user !== call.user))
        open.set(device, runs[runs.push([]) - 1]);
      open.get(device).push(call);
    }
    const iso = ({ time }) => new Date(time).toISOString();
    const sessions = runs.map((run) => ({
      session_id: run[0].id,
      anonymous_id: run[0].anonymous,
      person_id: run.findLast(({ user }) => user)?.user ?? owners.get(run[0].anonymous) ?? run[0].anonymous,
      started_at: iso(run[0]),
      ended_at: iso(run.at(-1)),
      events: run.length,
    }));
    const before = (one, other) =>
      one.person_id === other.person_id && one.started_at + one.session_id <= other.started_at + other.session_id;
    return {
      identities: Array.from(owners, ([anonymous_id, user_id]) => ({ anonymous_id, user_id })),
      sessions: sessions.map((session) => ({
        ...session,
        session_number: sessions.filter((other) => before(other, session)).length,
      })),
      journeys: runs.flatMap((run, index) =>
        run.map((call, at) => ({
          session_id: run[0].id,
          person_id: sessions[index].person_id,
          sequence: at + 1,
          occurred_at: iso(call),
          name: call.name,
          ...Object.fromEntries([2, 3, 4, 5].map((next) => [`name_${next}`, run[at + next - 1]?.name ?? null])),
        })),
      ),
    };
  }

  it('agree with a plain count, through duplicates, late events, shared devices, equal times and gaps of 30 minutes', async () => {
    // Each drawn case has ids of its own, so that one query can check many.
    const cases = fc.sample(calls, 60).map((drawn, number) =>
      drawn.map((call, index) => {
        const own = (id) => (/^(a|b|u\d)$/.test(id) ? `${number}-${id}` : id);
        const messageId = `${number}-${index}`;
        return {
          ...call,
          messageId,
          id: `${call.source}:${messageId}`,
          name: `step ${index}`,
          userId: own(call.userId),
          anonymousId: own(call.anonymousId),
          previousId: own(call.previousId),
        };
      }),
    );
    const arrivals = [new Date().toISOString(), new Date(Date.now() - 86_400_000).toISOString()];
    const records = cases.flat().flatMap(({ source, time, late, copied, ...call }) => {
      const record = archivedCall(source, { ...call, event: call.name }, time, { receivedAt: arrivals[Number(late)] });
      return copied ? [record, { ...record, state: 'dead', receivedAt: arrivals[0] }] : record;
    });
    await relay.stores.archive.add(records);
    const sorted = (rows) => rows.map((row) => JSON.stringify(row, Object.keys(row).sort())).sort();
    for (const model of ['identities', 'sessions', 'journeys']) {
      const wanted = cases.flatMap((given) => expected(given)[model]);
      expect(wanted.length).toBeGreaterThan(20);
      expect(sorted(await rowsOf(relay, model)), model).toEqual(sorted(wanted));
    }
  });

  it('give each user of a shared device their own calls, and follow a chain of merges', async () => {
    const chain = ['v0', 'v1', 'v2', 'v3', 'v4', 'v5', 'v6', 'v7', 'ada'];
    const sent = [
      { type: 'track', event: 'Looked', anonymousId: 'tablet' },
      { type: 'track', event: 'Ordered', anonymousId: 'tablet', userId: 'v0' },
      { type: 'track', event: 'Browsed', anonymousId: 'tablet', userId: 'bo' },
      ...chain.slice(1).map((userId, index) => ({ type: 'alias', userId, previousId: `${chain[index]}\u00a0` })),
    ];
    await relay.stores.archive.add(
      sent.map((call, index) => archivedCall('server', { ...call, messageId: `m${index}` }, START + index)),
    );
    const rows = await rowsOf(relay, 'SELECT name, person_id, name_2 FROM journeys ORDER BY occurred_at');
    expect(rows.map(Object.values)).toEqual([
      ['Looked', 'ada', 'Ordered'],
      ['Ordered', 'ada', null],
      ['Browsed', 'bo', null],
    ]);
  });

  it('clean an id as the relay does, so that a person has one id', async () => {
    // Every space and control character, and each end of every run of invisible characters.
    const isInvisible = (code: number) => /[\p{DI}\p{Cf}]/u.test(String.fromCodePoint(code));
    const ids = [];
    for (let code = 0; code < 0xe1000; code++) {
      const character = String.fromCodePoint(code);
      if (/[\s\p{Cc}]/u.test(character) || (isInvisible(code) && !(isInvisible(code - 1) && isInvisible(code + 1))))
        ids.push(`${character} a${character}b${character}`);
    }
    await relay.stores.archive.add(
      ids.map((id, index) =>
        archivedCall('server', { type: 'page', messageId: `m${index}`, userId: id, anonymousId: id }, START + index),
      ),
    );
    const rows = await rowsOf(relay, 'SELECT user_id, anonymous_id FROM activity ORDER BY occurred_at');
    expect(rows.map(Object.values)).toEqual(ids.map((id) => [cleanIdentifier(id), cleanIdentifier(id)]));
  });

  it("gives a sender's event that sender as its source, and finds its user by key or by path", async () => {
    const fromSender = (sender: string, type: string, payload: object) => ({
      ...archived({ ...event(`${sender}.${type}`), id: type }, { source: sender, sender }),
      payload: JSON.stringify(payload),
    });
    await relay.stores.archive.add([
      fromSender('clerk', 'user.created', { data: { id: 'ada' } }),
      fromSender('clerk', 'session.created', { data: { id: 'session' } }),
      fromSender('forms', 'user.created', { tester_id: 'bo', data: { id: 'form' } }),
      archived({ ...event('top'), testerId: 'not in data' }),
    ]);
    expect((await rowsOf(relay, 'SELECT source, user_id FROM activity ORDER BY type')).map(Object.values)).toEqual([
      ['clerk', null],
      ['clerk', 'ada'],
      ['forms', 'bo'],
      ['smp', null],
    ]);
    expect(await rowsOf(relay, "SELECT count(*) AS n FROM events WHERE source = 'clerk'")).toEqual([{ n: 2 }]);
  });

  it("gives each event's own user and name, within the period and the retention", async () => {
    const report = emailReport('opened', { identifiers: { id: 7 } });
    await relay.deliver(
      at(7200, event('a', { tester_id: ' ada\u200b' })),
      event('b', { [`it's "odd"`]: 'bo' }),
      event('c', { testerId: '#N/A' }),
      report,
    );
    await putAsVersion1(relay, archived(event('expired'), { daysAgo: 92 }));
    await putAsVersion1(
      relay,
      archivedCall('browser', { type: 'page', messageId: 'm', properties: { path: '/pricing' } }, Date.now()),
    );
    const sql = 'SELECT name, user_id FROM activity ORDER BY name';
    expect((await rowsOf(relay, sql)).map(Object.values)).toEqual([
      ['/pricing', null],
      ['a', 'ada'],
      ['b', 'bo'],
      ['c', null],
      ['customerio.email.opened', '7'],
    ]);
    const hourAgo = new Date(Date.now() - 60 * MINUTE);
    expect(
      [await rowsOf(relay, sql, { since: hourAgo }), await rowsOf(relay, sql, { until: hourAgo })].map(
        ({ length }) => length,
      ),
    ).toEqual([4, 1]);
  });
}

export function testAthenasAnswers(relay: TestRelay) {
  it("gives Athena's answers where DuckDB's own differ", async () => {
    const time = (text) => `from_iso8601_timestamp('2026-${text}')`;
    const answers = {
      [`date_diff('minute', ${time('01-01T00:00:59Z')}, ${time('01-01T00:01:01Z')})`]: 0,
      [`date_diff('month', ${time('01-31T00:00:00Z')}, ${time('02-01T00:00:00Z')})`]: 0,
      [time('01-01T10:00:00+10:00')]: '2026-01-01T00:00:00.000Z',
      '7 / 2': 3,
      "greatest(CAST(trim(' 4') AS integer) + 1, coalesce(TRY_CAST('9.5' AS bigint), 0) - 1) / 2": 2,
      'ceil(7) / 2': 3,
      [`json_extract_scalar('{"a":"\\ud83d","b":1}', '$.b')`]: '1',
      "json_extract_scalar('text', '$.a')": null,
      "array_join(split('a.b', '.'), '-')": 'a-b',
      '7 / 2e0': 3.5,
      "upper('ƛɤß𐵰')": 'ꟜꟋß𐵐',
      "lower('ꟜꟋẞ𐵐')": 'ƛɤß𐵰',
      '(SELECT max_by(n, x) FROM (VALUES (1, nan()), (2, 1e0)) t (n, x))': 2,
      'array_max(ARRAY[1e0, nan(), 2e0])': 2,
      "format_datetime(TIMESTAMP '2024-01-02 03:04:05', 'h ''o''''clock''')": "3 o'clock",
      "try(date_parse('2 January 2024', '%e %b %Y'))": '2024-01-02T00:00:00.000Z',
      "TRY_CAST('2024-01-02 03:04:05 GMT' AS timestamp)": '2024-01-02T03:04:05.000Z',
      "concat('a', NULL)": null,
      'greatest(1, NULL, 2)': null,
      '(SELECT max_by(a, b) FROM (VALUES (NULL, 2), (1, 1)) t (a, b))': null,
      '(SELECT count_if(a) FROM (VALUES (true)) t (a) WHERE false)': 0,
      "regexp_replace('a1b2', '(\\d)', '<$1>')": 'a<1>b<2>',
      "regexp_extract('a', '\\d')": null,
      "split_part('a.b', '.', 3)": null,
      "substr('abc', 0)": '',
      [`json_extract_scalar('{"a":{"b":1}}', '$.a')`]: null,
      "TRY_CAST('1.5' AS integer)": null,
      'CAST(2.5e0 AS integer)': 3,
      "ARRAY['a', NULL]": '[a, null]',
      '9007199254740993': '9007199254740993',
    };
    const [row] = await rowsOf(relay, `SELECT ${Object.keys(answers).join(', ')}`);
    expect(Object.values(row)).toEqual(Object.values(answers));
    expect(Object.keys(row)[0]).toBe('_col0');
    const dates = `SELECT date_add('day', -1, DATE '2026-03-01') AS a, date_trunc('day', ${time('01-01T23:00:00Z')}) AS b, current_timestamp - INTERVAL '1' DAY < now() AS c,
      DATE '2026-03-01' - INTERVAL '1' DAY AS d, TRY_CAST('2026-01-01T10:00:00Z' AS date) AS e`;
    expect(await rowsOf(relay, dates)).toEqual([
      { a: '2026-02-28', b: '2026-01-01T00:00:00.000Z', c: true, d: '2026-02-28', e: null },
    ]);
  });
}
