import { addDevice, deleteObject, identify, relate, sendEmail, track, upsertObject } from 'smp-relay';
import { beforeAll, expect, it } from 'vitest';
import { doing } from '../support/events.js';
import { useRelay } from '../support/shared-relay.js';
import { loadVersion1, VERSION_1 } from '../support/version-1.js';

const relay = useRelay();
beforeAll(() => loadVersion1(relay));

const dated = (createdAt: string, ...actions) => ({ ...doing(...actions), createdAt });

it('replays its dead letter without repeating the activity or the messages of a padded id', async () => {
  await relay.cli(['dlq', 'replay', '--yes']);
  await relay.drained();
  expect(relay.simulator.messages.map(({ body }) => body.to)).toEqual(['refused@example.com']);
  expect(relay.activityOf('p_1').map(({ id }) => id)).toEqual([VERSION_1.activityIds['id:p_1 ']]);
});

it('repeats nothing for an event whose long numeric id it knew by a hash of the body', async () => {
  const actions =
    '[{"kind":"track","person":{"id":"long"},"name":"x"},{"kind":"sendEmail","person":{"id":"long"},"template":1,"to":"long@example.com"}]';
  await relay.deliver(
    `{"id":12345678901234567890,"type":"do","data":{"userId":9007199254740993,"actions":${actions}}}`,
  );
  await relay.cli(['replay', '--id', '12345678901234567890', '--send-messages', '--yes']);
  await relay.drained();
  expect(relay.outcomes('12345678901234567890').map(({ state }) => state)).toEqual(['delivered', 'delivered']);
  expect([relay.sentTo('long@example.com'), relay.activityOf('long').map(({ id }) => id)]).toEqual([
    [],
    [VERSION_1.activityIds['id:long']],
  ]);
});

it('honours its tombstones for identifiers that had padding or invisible marks', async () => {
  const sent = doing(
    track({ id: ' padded ' }, 'x'),
    sendEmail({ id: 1 }, { template: 1, to: 'marked@example.com\u200b' }),
  );
  await relay.deliver(sent);
  expect(relay.last(sent)).toMatchObject({ state: 'ignored', reason: 'suppressed' });
});

it('erases from its archive by the clean id, and by the exact one where it had rounded it', async () => {
  await relay.cli(['erase', '--id', 'spaced', '--id', '9007199254740993', '--yes']);
  expect((await relay.archived()).map(({ eventId }) => eventId)).not.toContain('v1_ignored');
  expect(JSON.stringify(await relay.archived())).not.toContain('900719925474099');
});

it("keeps order by the released version's last-write times", async () => {
  const [kept, member] = [{ type: 1, id: 'kept' }, { id: 'member' }];
  const actions = [
    upsertObject(kept, { status: 'open' }),
    upsertObject({ type: 1, id: 'deleted' }, { a: 1 }),
    relate(member, kept),
    addDevice(member, { token: 'token', platform: 'ios' }),
    identify({ id: 'closed' }, { a: 1 }),
  ];
  const older = dated('2026-12-01T11:59:59Z', ...actions, deleteObject(kept));
  await relay.deliver(older, dated('2026-12-01T11:59:58Z', ...actions));
  expect([relay.last(older).reason, relay.simulator.requests]).toEqual(['superseded', []]);
  await relay.deliver(dated('2026-12-01T12:00:01Z', ...actions));
  expect(relay.simulator.requests[0].body.batch).toHaveLength(5);
});
