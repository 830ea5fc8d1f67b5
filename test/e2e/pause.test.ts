import { deletePerson, identify, merge } from 'smp-relay';
import { afterEach, expect, it } from 'vitest';
import { maxReceiveCount } from '../../lib/delivery/backoff.js';
import { json } from '../../lib/local/http.js';
import { diagnose } from '../../lib/operator/diagnose.js';
import { pauseDelivery, resumeDelivery } from '../../lib/operator/pause.js';
import { readStatus } from '../../lib/operator/status.js';
import { traceEvent } from '../../lib/operator/trace.js';
import { writePause } from '../../lib/store/ledger/pause.js';
import { DAY_MS } from '../../lib/values/dates.js';
import { at, doing, task } from '../support/events.js';
import { AWS_DOWN, consumerTimeout } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';

const relay = useRelay({ editTemplate: consumerTimeout(6) });
afterEach(async () => {
  relay.awsEndpoint.intercept = undefined;
  await resumeDelivery(relay.stores);
});

const sourceState = () => JSON.parse(relay.poller.handle({}).body).State;
const daysUntil = (time: string) => Math.round((Date.parse(time) - Date.now()) / DAY_MS);
const queuedAgo = (days: number) => (record) => (record.attributes.SentTimestamp = String(Date.now() - days * DAY_MS));

it('takes events in and delivers none until resume, through a deployment, and spends no attempt', async () => {
  expect((await relay.cli(['pause'])).stderr).toContain('pass --yes');
  const pausedInDryRun = async () => (await relay.cli(['pause', '--dry-run', '--json'])).json().paused;
  expect(await pausedInDryRun()).toBe(false);
  expect([(await readStatus(relay.stores)).paused, sourceState()]).toEqual([false, 'Enabled']);

  const { eventsExpireAt } = (await relay.cli(['pause', '--yes', '--json'])).json();
  expect(await pausedInDryRun()).toBe(true);
  const sent = task();
  expect([await relay.post(sent), daysUntil(eventsExpireAt)]).toEqual([200, 10]);
  await relay.reload();
  expect((await relay.cli(['status'])).stdout).toMatch(new RegExp(`^Paused .*${eventsExpireAt}.*\nBacklog +1 `));
  expect(relay.simulator.requests).toEqual([]);
  expect((await diagnose(Promise.resolve(relay.stores))).at(-1).detail).toContain('delivery is paused');

  expect((await relay.cli(['resume', '--yes'])).stdout).toBe('Resumed delivery, with 1 event waiting.\n');
  await relay.drained();
  expect(relay.outcomes(sent.id)).toMatchObject([{ state: 'delivered', attempt: 1 }]);
  expect(await readStatus(relay.stores)).toMatchObject({ paused: false, eventsExpireAt: null });
});

it('returns only once the batch under way has ended, and gives a date that allows for older events', async () => {
  const [sent, pausing] = [task(), []];
  relay.simulator.latencyMs = 900;
  relay.simulator.interfere = once((_request, apply) => (pausing.push(pauseDelivery(relay.stores)), apply()));
  await relay.post(sent);
  await expect.poll(() => pausing).toHaveLength(1);
  const { eventsExpireAt } = await pausing[0];
  expect([await relay.depth(), daysUntil(eventsExpireAt)]).toEqual([0, 7]);
});

it('sends nothing when the event source is switched on during a pause, and switches it off again', async () => {
  await pauseDelivery(relay.stores);
  const sent = task();
  await relay.post(sent);
  relay.poller.start();
  await expect.poll(sourceState).toBe('Disabled');
  expect([relay.outcomes(sent.id), relay.simulator.requests]).toMatchObject([[{ reason: 'paused' }], []]);
  expect(await traceEvent(relay.stores, sent.id)).toMatchObject({ state: 'retrying', reason: 'paused' });
  await resumeDelivery(relay.stores);
  await relay.drained();
  expect(relay.last(sent).state).toBe('delivered');
});

it('still says paused if resume could not switch the event source on', async () => {
  await pauseDelivery(relay.stores);
  relay.awsEndpoint.intercept = ({ service }, forward) => (service === 'lambda' ? AWS_DOWN : forward());
  await expect(resumeDelivery(relay.stores)).rejects.toThrow();
  expect((await readStatus(relay.stores)).paused).toBe(true);
});

it('starts the retry window again at resume', async () => {
  await pauseDelivery(relay.stores);
  const sent = task();
  await relay.post(sent);
  relay.poller.editRecord = queuedAgo(5);
  relay.simulator.interfere = once(() => json(503, {}));
  await resumeDelivery(relay.stores);
  await relay.drained();
  expect(relay.outcomes(sent.id).map(({ state }) => state)).toEqual(['retrying', 'delivered']);
  expect(relay.metric('OldestRetryingSeconds')).toBeLessThan(60);
});

it.each([
  ['delete it', queuedAgo(9.95)],
  [
    'move it without its reason',
    ({ attributes }) =>
      (attributes.ApproximateReceiveCount = String(maxReceiveCount({ firstRetrySeconds: 1, retryForHours: 72 }))),
  ],
])('sends a failing event to the DLQ after a pause, before SQS would %s', async (_what, edit) => {
  await writePause(relay.stores.table, { isPaused: false, resumedAt: Date.now() });
  relay.poller.editRecord = edit;
  relay.simulator.interfere = () => json(503, {});
  await relay.deliver(task());
  expect(await relay.deadLetters()).toMatchObject([
    { reason: 'expired', verdict: expect.stringContaining('could keep it no longer') },
  ]);
});

it('keeps the place of a waiting merge through a pause of an hour', async () => {
  const [primary, secondary] = [{ id: 'stays' }, { id: 'goes' }];
  const merging = at(
    60,
    doing(identify(primary, { a: 1 }), identify(secondary, { city: 'Perth' }), merge(primary, secondary)),
  );
  // The merge stays hidden, so that the newer delete comes back first.
  const hidden = [];
  relay.awsEndpoint.intercept = once(
    ({ input }, forward) => (
      hidden.push(input),
      forward({ ...input, Entries: [{ ...input.Entries[0], VisibilityTimeout: 600 }] })
    ),
    ({ operation }) => operation === 'ChangeMessageVisibilityBatch',
  );
  await relay.post(merging);
  await expect.poll(() => relay.last(merging)?.reason).toBe('waiting-for-order');
  await pauseDelivery(relay.stores);
  for (const Item of (await relay.ledgerItems()).filter(({ waiting }) => waiting)) {
    const anHourOlder = JSON.parse(Item.waiting.S).map((place) => ({ ...place, until: place.until - 3_600_000 }));
    await relay.dynamo('PutItem', { Item: { ...Item, waiting: { S: JSON.stringify(anHourOlder) } } });
  }
  const deleting = doing(deletePerson(secondary));
  await relay.post(deleting);
  await resumeDelivery(relay.stores);
  await expect.poll(() => relay.last(deleting)).toBeDefined();
  await relay.emulators.sqs('ChangeMessageVisibilityBatch', hidden[0]);
  await relay.drained();
  expect(relay.simulator.workspace.people.get('id:stays').attributes.city).toBe('Perth');
});

it('erases during a pause, says that Customer.io has not been told, and tells it at resume', async () => {
  await relay.deliver(task('ada'));
  await pauseDelivery(relay.stores);
  const waiting = task('ada');
  await relay.post(waiting);
  const { removed, pending } = (await relay.cli(['erase', '--id', 'ada', '--yes', '--json'])).json();
  expect([removed.archive, pending[0]]).toEqual([1, expect.stringContaining('waiting, because delivery is paused')]);
  await resumeDelivery(relay.stores);
  await relay.drained();
  expect([relay.last(waiting).reason, relay.simulator.workspace.people.has('id:ada')]).toEqual(['suppressed', false]);
});
