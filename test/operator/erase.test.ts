import { identify, track } from 'smp-relay';
import { expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { awsError } from '../../lib/local/aws/secrets-manager.js';
import { erasePeople } from '../../lib/operator/erase/erase.js';
import { runAtTerminal } from '../support/command.js';
import { doing, emailReport, event, task } from '../support/events.js';
import { tempFile } from '../support/files.js';
import { once, useRelay } from '../support/shared-relay.js';

const relay = useRelay();
const erase = (...args: string[]) => relay.cli(['erase', ...args, '--json']);
const archivedIds = async () => (await relay.archived()).map(({ eventId }) => eventId);

async function everyStoreAndLog() {
  const { people, activity } = relay.simulator.workspace;
  return JSON.stringify([
    await relay.archived(),
    await relay.deadLetters(),
    await relay.ledgerItems(),
    relay.lines,
    [...people],
    activity.filter(({ person }) => people.has(person)),
  ]).toLowerCase();
}

it('removes a person from every store, by all their identifiers, and keeps them out', async () => {
  // This names the id alone, and is archived before the event that links the id to the email.
  await relay.deliver(doing(track({ id: 'leaver' }, 'x')));
  const stranger = event('other', { note: 'not-the-leaver@example.com.au' });
  await relay.deliver(
    task('leaver'),
    stranger,
    event('other', { note: 'Mail LEAVER@example.com.' }),
    event('throws', { testerId: 'leaver' }),
  );
  await relay.deliver(
    '{"broken": "leaver@example.com',
    emailReport('sent', { identifiers: { id: 'leaver', cio_id: 'cio-leaver' } }),
  );
  await relay.fill([task('leaver')], relay.outputs.DlqUrl);

  expect((await erase('--email', 'leaver@example.com')).code).toBe(1);
  const expected = { tombstones: 3, removed: { archive: 6, dlq: 3 } };
  expect((await erase('--email', 'leaver@example.com', '--dry-run')).json()).toMatchObject(expected);
  expect(await archivedIds()).toHaveLength(7);

  const requested = [
    { kind: 'email', state: 'delivered' },
    { kind: 'id', value: 'leaver', state: 'delivered' },
  ];
  expect((await erase('--email', 'Leaver@example.com', '--yes')).json()).toMatchObject({
    ...expected,
    requested,
    pending: [],
  });
  await relay.deliver(
    task('leaver'),
    event('throws', { userId: 'leaver' }),
    emailReport('opened', { identifiers: { id: null, cio_id: 'cio-leaver' } }),
  );

  expect(await archivedIds()).toEqual([stranger.id]);
  expect((await everyStoreAndLog()).replaceAll('not-the-leaver', '')).not.toContain('leaver');
  expect(relay.simulator.workspace.suppressed).toContain('id:leaver');
});

it("takes no stranger's events with a short id, and reads a file", async () => {
  const [theirs, strangers] = [
    event('other', { user_id: 42 }),
    event('other', { count: 42, projectId: '42', testerId: '420' }),
  ];
  await relay.deliver(theirs, strangers);
  const file = tempFile('people.txt', Buffer.from('\ufeff42\r\n\r\nnobody@example.com\r\n', 'utf16le'));
  expect((await erase('--file', file, '--yes')).json()).toMatchObject({
    removed: { archive: 1 },
    requested: [{ value: '42' }, { kind: 'email' }],
  });
  expect(await archivedIds()).toContain(strangers.id);
  expect((await erase('--file', tempFile('people.csv', 'name;USER_ID\nA;7\nB;\n'), '--yes')).stderr).toContain(
    'Nothing was erased',
  );
});

it('finishes on a second run, though the first had already removed the event that linked the identifiers', async () => {
  await relay.deliver(doing(track({ id: 'halfway' }, 'x')));
  await relay.deliver(task('halfway'));
  let deletes = 0;
  relay.awsEndpoint.intercept = (call, forward) =>
    call.operation === 'DeleteObject' && ++deletes > 1 ? awsError(400, 'Failure', 'no') : forward();
  expect((await erase('--email', 'halfway@example.com', '--yes')).code).toBe(1);
  relay.awsEndpoint.intercept = undefined;
  expect((await erase('--email', 'halfway@example.com', '--yes')).json()).toMatchObject({ removed: { archive: 1 } });
  expect(await everyStoreAndLog()).not.toContain('halfway');
});

it('says what is pending, and fails if Customer.io refuses', async () => {
  await relay.poller.stop();
  expect((await erase('--id', 'slow', '--yes', '--wait', '0')).json().pending[0]).toContain('not yet accepted');
  await relay.reset();
  relay.simulator.refuses = () => true;
  const refused = await erase('--id', 'refused', '--yes');
  expect([refused.code, refused.json().pending[0], (await relay.deadLetters()).length]).toEqual([
    1,
    expect.stringContaining('failed'),
    1,
  ]);
});

it('asks again for a refused suppression whose identifier only the DLQ still has', async () => {
  await relay.deliver(task('again'));
  relay.simulator.refuses = ({ identifiers }) => 'email' in identifiers;
  expect((await erase('--id', 'again', '--yes')).code).toBe(1);
  relay.simulator.refuses = undefined;
  expect((await erase('--id', 'again', '--yes')).code).toBe(0);
  expect(relay.simulator.workspace.suppressed).toContain('email:again@example.com');
  expect(await relay.deadLetters()).toEqual([]);
});

it('stops at a shared email, and shows what is linked before it asks', async () => {
  const withEmail = (id, email) => doing(identify({ id }, { email }));
  const later = withEmail('a2', 'real@example.com');
  await relay.deliver(withEmail('a1', 'none@example.com'), withEmail('a2', 'none@example.com'), later);

  const declined = await runAtTerminal(['erase', '--id', 'a1', '--local'], relay.folder, 'n\r');
  expect(declined.stderr).toContain('Linked to them: email none@example.com');
  expect(relay.simulator.workspace.suppressed).not.toContain('id:a1');

  const requested = [{ value: 'a1' }, { value: 'none@example.com' }];
  expect((await erase('--id', 'a1', '--yes')).json()).toMatchObject({ tombstones: 2, requested });
  await relay.deliver(withEmail('a3', 'none@example.com'));
  expect((await erase('--id', 'a1', '--yes')).json().tombstones).toBe(2);
  expect(await archivedIds()).toContain(later.id);
  expect(relay.simulator.workspace.people.has('id:a3')).toBe(true);
});

it('says when it knows no id for an email', async () => {
  await relay.deliver(task('known'));
  const emails = ['--email', 'known@example.com', '--email', 'unknown@example.com'];
  expect((await erase(...emails, '--dry-run')).json().untied).toEqual(['unknown@example.com']);
});

it("does not take a row's number for a person's id", async () => {
  const from = (content) => erase('--file', tempFile('requests.csv', content), '--dry-run');
  expect((await from('id,userId\n1,u900\n')).json().requested).toMatchObject([{ value: 'u900' }]);
  expect((await from('id\nu901\n')).json().requested).toMatchObject([{ value: 'u901' }]);
  expect((await from('id,email\n1,u@example.com\n')).stderr).toContain('rename "id" to userId');
});

it("does not trust SQS's counts, which can lag", async () => {
  const waiting = doing(track({ id: 'lagging' }, 'stuck'));
  await relay.fill(
    Array.from({ length: 1200 }, () => event('other', { userId: 'lagging' })),
    relay.outputs.DlqUrl,
  );
  relay.simulator.interfere = once(() => json(503, {}));
  relay.awsEndpoint.intercept = ({ operation }, forward) =>
    operation === 'GetQueueAttributes'
      ? json(200, { Attributes: { ApproximateNumberOfMessages: '0', ApproximateNumberOfMessagesNotVisible: '0' } })
      : forward();
  relay.poller.editRecord = (record) =>
    record.body.includes('stuck') && (record.attributes.ApproximateReceiveCount = '5');
  await relay.post(waiting);
  await expect.poll(() => relay.last(waiting)).toMatchObject({ state: 'retrying' });
  expect((await erase('--id', 'lagging', '--yes')).json()).toMatchObject({
    removed: { dlq: 1200 },
    pending: [expect.stringContaining('on the queue')],
  });
  await relay.emulators.sqs('PurgeQueue', { QueueUrl: relay.outputs.QueueUrl });
});

const eraseNow = (kind, value, options = {}) => erasePeople(relay.stores, [{ kind, value }], { wait: 0, ...options });

it('finds an id in JSON inside a string, in a URL, and in a dead body that is not JSON', async () => {
  const inText = (key: string, id: string) => [
    event('other', { metadata: JSON.stringify({ more: JSON.stringify({ [key]: [id] }) }) }),
    event('other', { url: `/next?to=${encodeURIComponent(`/u?a=1&${key}=${id}#top`)}` }),
    `${key}=${id}&a=1`,
    `{"data": {"${key}": "${id}", "cut`,
  ];
  await relay.deliver(...inText('testerId', '0071'), ...inText('author', '0071'), ...inText('testerId', '71'));
  expect(await eraseNow('id', '0071')).toMatchObject({
    removed: { archive: 4, dlq: 2 },
    otherKeys: [{ key: 'author', events: 4 }],
  });
  expect(await eraseNow('id', '0071', { key: ['author'] })).toMatchObject({ removed: { archive: 4, dlq: 2 } });
  expect(await relay.deadLetters()).toHaveLength(2);
});

it('reaches the other spellings of an international address, whether it was named or linked', async () => {
  const spellings = (name: string) => [`${name}@xn--bcher-kva.example`, `${name}@bücher.example`.normalize('NFD')];
  const stranger = event('other', { to: 'cy@bucher.example' });
  await relay.deliver(
    doing(identify({ id: 'cy' }, { email: 'cy@xn--bcher-kva.example' })),
    doing(identify({ id: 'di' }, { email: 'di@bücher.example' })),
    ...[...spellings('cy'), ...spellings('di')].map((to) => event('other', { to })),
    stranger,
  );
  const named = await eraseNow('email', 'cy@BÜCHER.example');
  expect(named).toMatchObject({ removed: { archive: 3 }, untied: [] });
  expect(named.requested.map(({ value }) => value)).toEqual(expect.arrayContaining(['cy', ...spellings('cy')]));
  expect(await eraseNow('id', 'di')).toMatchObject({ removed: { archive: 3 } });
  const later = doing(track({ email: 'di@xn--bcher-kva.example' }, 'x'));
  await relay.deliver(later);
  expect(relay.last(later).reason).toBe('suppressed');
  expect(await archivedIds()).toContain(stranger.id);
});

it("keeps an erased person's failed event out of the DLQ, though their address is inside a link", async () => {
  await eraseNow('email', 'lu+x@example.com');
  const links = ['mailto:lu+x@example.com', '/u?e=lu%2Bx%40example.com'];
  const shared = event('throws', { links, other: 'mailto:someone@example.com' });
  await relay.deliver(event('throws', { links }), shared);
  expect(await relay.deadLetters()).toMatchObject([{ id: shared.id }]);
});
