import { deletePerson, sendEmail, track, unsubscribe } from 'smp-relay';
import { describe, expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { countArchive } from '../../lib/operator/archive/count.js';
import { ARCHIVE_COLUMNS } from '../../lib/store/archive/format.js';
import { at, doing, emailReport, event, task } from '../support/events.js';
import { once, useRelay } from '../support/shared-relay.js';

describe('the archive', () => {
  const relay = useRelay();

  it('takes one object a batch and source, with outcomes, and without the dropped fields', async () => {
    const sent = doing(track({ anonymousId: 'visitor' }, 'x', { phone: '1', password: 'hunter2' }));
    await relay.deliver(sent, event('throws'), '{"password": "hunter2"', emailReport('sent'));
    const records = await relay.archived();
    expect([...new Set(records.map(({ key }) => key))]).toEqual(
      ['customerio', 'smp'].map((source) =>
        expect.stringMatching(`^events/source=${source}/day=\\d{4}-\\d\\d-\\d\\d/.+\\.jsonl\\.gz$`),
      ),
    );
    expect(records.map(({ state }) => state)).toEqual(['ignored', 'delivered', 'dead', 'dead']);
    expect(records[1]).toMatchObject({
      version: 1,
      eventId: sent.id,
      people: [expect.stringMatching(/^[0-9a-f]{32}$/)],
      payload: expect.stringContaining('"phone":"1"'),
    });
    expect(JSON.stringify(records)).not.toContain('hunter2');
    expect([...Object.keys(records[2]), 'replay', 'sender'].sort()).toEqual(
      [...Object.keys(ARCHIVE_COLUMNS), 'source', 'key'].sort(),
    );
  });

  it('is counted by report once for each event and delivery', async () => {
    const delivery = (metric, delivery_id) =>
      emailReport(metric, { campaign_id: 7, delivery_id, identifiers: { id: delivery_id } });
    const twice = event('throws');
    await relay.deliver(...['a', 'b', 'c', 'd'].map((id) => delivery('sent', id)), twice);
    await relay.deliver(
      delivery('delivered', 'a'),
      delivery('delivered', 'b'),
      delivery('bounced', 'c'),
      delivery('opened', 'a'),
      delivery('opened', 'a'),
      delivery('spammed', 'b'),
      twice,
    );
    expect(['EmailsSent', 'EmailsDelivered', 'EmailsBounced', 'EmailComplaints'].map(relay.metric)).toEqual([
      4, 2, 1, 1,
    ]);
    expect(relay.simulator.workspace.people.get('id:b').attributes).toEqual({ unsubscribed: true });

    relay.simulator.interfere = ({ path }, apply) =>
      path === '/v1/campaigns/7/metrics'
        ? json(200, { metric: { series: { sent: [3, 2], spammed: [0, 1] } } })
        : apply();
    const report = (await relay.cli(['report', '--since', '1h', '--campaign', '7', '--json'])).json();
    expect(report.events).toContainEqual({ type: 'throws', delivered: 0, ignored: 0, dead: 2, total: 2 });
    expect(report.messages).toMatchObject([
      { kind: 'campaign', id: '7', sent: 4, delivered: 2, opened: 1, clicked: 0, bounced: 1, complained: 1 },
    ]);
    expect(report.customerio).toMatchObject({ sent: 5, complained: 1 });
    expect((await relay.cli(['report'])).stdout).toMatch(
      /campaign 7 +4 +2 \(50.0%\) +1 \(50.0%\) +0 \(0.0%\) +1 \(25.0%\) +1 \(50.0%\)/,
    );
    expect((await relay.cli(['report', '--until', '1h'])).stdout).toContain('No events');
  });
});

describe("a campaign's figures", () => {
  const relay = useRelay();

  it('count each channel apart, and give no rate over 100%', async () => {
    const report = (object_type, metric, delivery_id) => ({
      ...emailReport(metric, { campaign_id: 8, delivery_id }),
      object_type,
    });
    await relay.deliver(
      report('email', 'delivered', 'a'),
      report('email', 'opened', 'a'),
      report('email', 'opened', 'sent-earlier'),
      report('push', 'opened', 'p'),
    );
    const series = { email: { sent: [1], delivered: [1], opened: [2] }, push: { sent: [4], opened: [1] } };
    relay.simulator.interfere = ({ query }) => json(200, { metric: { series: series[query.get('type')] ?? {} } });
    const { messages, customerioByChannel } = await countArchive(relay.stores, { campaign: 8 });
    expect(messages).toMatchObject([
      { channel: 'email', opened: 2, rates: { opened: 1 } },
      { channel: 'push', opened: 1, rates: { opened: null } },
    ]);
    expect(customerioByChannel).toMatchObject([
      { channel: 'email', opened: 2, rates: { opened: null } },
      { channel: 'push', sent: 4 },
    ]);
  });
});

describe('replay', () => {
  const relay = useRelay();
  const replay = async (...args: string[]) => {
    const result = (await relay.cli(['replay', ...args, '--yes', '--json'])).json();
    await relay.drained();
    return result;
  };

  /** Archives an event as if no rule had matched it at the time. */
  async function archiveAsIgnored(sent) {
    await relay.deliver({ ...sent, type: 'unmatched' });
    const { key } = (await relay.archived()).find(({ eventId }) => eventId === sent.id);
    const records = (await relay.stores.archive.fetch(key)).lines().map((line) => JSON.parse(line));
    await relay.stores.archive.write({
      key,
      records: records.map((record) => ({ ...record, type: sent.type, payload: JSON.stringify(sent) })),
    });
  }

  it('counts by its filters, and sends events again under the same ULIDs, with a record of each run', async () => {
    const [recent, old] = [task(), at(7200, task())];
    await relay.deliver(recent, old, event('other'), {
      type: 'task.completed',
      data: { ...task('no-id').data, cvv: 1 },
    });
    const counts = [
      [],
      ['--type', 'task.*'],
      ['--state', 'ignored'],
      ['--until', '1h'],
      ['--since', '1h'],
      ['--id', old.id],
    ];
    expect(await Promise.all(counts.map(async (filters) => (await replay(...filters, '--dry-run')).events))).toEqual([
      4, 3, 1, 1, 3, 1,
    ]);
    expect(relay.simulator.requests).toHaveLength(1);

    await replay('--type', 'task.completed');
    expect(relay.simulator.requests.flatMap(({ body }) => body.batch)).toHaveLength(12);
    expect([relay.simulator.workspace.activity.length, (await relay.archived()).length]).toEqual([3, 7]);
    expect((await replay('--dry-run')).events).toBe(4);
  });

  it('catches up on a late rule, with messages and destructive actions only under their flags', async () => {
    const person = { id: 'late' };
    const sent = doing(
      track(person, 'x'),
      sendEmail(person, { template: 1, to: 'late@example.com' }),
      unsubscribe(person),
      deletePerson({ id: 'other' }),
    );
    await archiveAsIgnored(sent);
    const seen = () => [
      relay.activityOf('late').length,
      relay.sentTo('late@example.com').length,
      relay.simulator.workspace.people.get('id:late').attributes.unsubscribed,
    ];

    await replay('--id', sent.id);
    expect([...seen(), relay.last(sent).heldBack]).toEqual([1, 0, undefined, 3]);
    await replay('--id', sent.id, '--send-messages');
    expect(seen()).toEqual([1, 1, undefined]);
    await replay('--id', sent.id, '--send-messages', '--allow-destructive');
    expect(seen()).toEqual([1, 1, true]);
    const { stderr } = await relay.cli(['replay', '--id', sent.id, '--send-messages', '--dry-run']);
    expect(stderr).toContain('1 event had a message before');
  });

  it('does not bring back a person whose deletion it holds back', async () => {
    const sent = doing(track({ id: 'closed' }, 'x'), deletePerson({ id: 'closed' }));
    await relay.deliver(sent);
    await replay('--id', sent.id);
    expect([relay.outcomes(sent.id).length, relay.simulator.workspace.people.has('id:closed')]).toEqual([2, false]);
  });

  it('does not finish a dead event whose message it held back', async () => {
    relay.simulator.interfere = once(
      () => json(400, {}),
      ({ path }) => path.includes('send'),
    );
    const sent = doing(track({ id: 1 }, 'x'), sendEmail({ id: 1 }, { template: 1, to: 'held@example.com' }));
    await relay.deliver(sent);
    await replay('--id', sent.id);
    await relay.cli(['dlq', 'replay', '--yes']);
    await relay.drained();
    expect(relay.sentTo('held@example.com')).toHaveLength(1);
  });

  it('puts a failing replay in the DLQ, and leaves the event delivered', async () => {
    const sent = task();
    await relay.deliver(sent);
    relay.simulator.refuses = () => true;
    await replay('--id', sent.id);
    expect(await relay.deadLetters()).toMatchObject([{ id: sent.id, reason: 'refused' }]);
    expect((await relay.cli(['trace', sent.id, '--json'])).json()).toMatchObject({
      state: 'delivered',
      replayFailure: expect.stringContaining('refused'),
    });
  });
});
