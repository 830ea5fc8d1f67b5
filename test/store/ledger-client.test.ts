import { createHash, createHmac } from 'node:crypto';
import { expect, it, onTestFinished } from 'vitest';
import { json, serve } from '../../lib/local/http.js';
import { within } from '../../lib/store/aws.js';
import { LedgerClient } from '../../lib/store/ledger/client.js';
import { Table } from '../../lib/store/ledger/table.js';
import { parseCompact } from '../../lib/values/dates.js';

const credentials = { accessKeyId: 'key', secretAccessKey: 'secret', sessionToken: 'token' };

/** A table whose server gives these answers in turn. Its first call has been made, so later ones are tried directly. */
async function tableAnswering(...answers) {
  const requests = [];
  const { origin, close } = await serve(({ method, url, headers }, body) => {
    requests.push({ method, url, headers, body });
    return (requests.length > 1 && answers.shift()) || json(200, {});
  });
  onTestFinished(close);
  const client = new LedgerClient({ endpoint: `${origin}/proxy`, region: 'eu-west-1', credentials });
  const table = new Table(
    client,
    'Ledger',
    within(() => 5000),
  );
  await table.get('café');
  return { client, table, requests };
}

const isFromSdk = ({ headers }) => 'amz-sdk-invocation-id' in headers;

/** Signature Version 4 as a server works it out, from the bytes that arrived. */
function signatureOf({ method, url, headers, body }) {
  const [, scope, signed] = /Credential=key\/(\S+), SignedHeaders=(\S+),/.exec(headers.authorization);
  const sha256 = (content) => createHash('sha256').update(content).digest('hex');
  const lines = signed.split(';').map((name) => `${name}:${headers[name]}\n`);
  const canonical = [method, url, '', lines.join(''), signed, sha256(body)].join('\n');
  const text = ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, sha256(canonical)].join('\n');
  const sign = (key, part) => createHmac('sha256', key).update(part).digest();
  return `${scope} ${[...scope.split('/'), text].reduce(sign, 'AWS4secret').toString('hex')}`;
}

it('sends a batch call as the SDK would, with a signature that holds', async () => {
  const { table, requests } = await tableAnswering();
  await table.get('café');
  expect(requests.map(isFromSdk)).toEqual([true, false]);
  const [bySdk, direct] = requests.map(({ method, url, headers, body }) => [
    ...[method, url, JSON.parse(body)],
    ...['host', 'content-type', 'x-amz-target', 'x-amz-security-token'].map((name) => headers[name]),
  ]);
  expect(direct).toEqual(bySdk);
  for (const request of requests) {
    const [, day, signature] = /Credential=key\/(\d+)\/.*Signature=(\w+)/.exec(request.headers.authorization);
    expect(signatureOf(request)).toBe(`${day}/eu-west-1/dynamodb/aws4_request ${signature}`);
  }
});

it('reads binary values and text as the SDK does', async () => {
  const item = { key: { S: 'a' }, lock: { M: { hashes: { B: 'AQID' }, B: { S: '😀'.repeat(40_000) } } } };
  const answer = json(200, { Responses: { Ledger: [item] } });
  const { table } = await tableAnswering(answer);
  const { lock } = await table.get('a');
  expect([[...lock.hashes], lock.B]).toEqual([[1, 2, 3], item.lock.M.B.S]);
});

it.each([
  ['a throttle', json(400, { __type: 'ProvisionedThroughputExceededException' })],
  ['an outage', json(500, {})],
])('writes again through the SDK after %s', async (_, answer) => {
  const { table, requests } = await tableAnswering(answer);
  await table.putAll([{ key: 'a' }]);
  expect(requests.map(isFromSdk)).toEqual([true, false, true]);
  expect(JSON.parse(requests[2].body)).toEqual(JSON.parse(requests[1].body));
});

it('makes as many attempts as the SDK does', async () => {
  const { client, table, requests } = await tableAnswering(
    ...Array(9).fill(json(500, { __type: 'InternalServerError' })),
  );
  await expect(table.get('a')).rejects.toMatchObject({ name: 'InternalServerError' });
  expect(requests.slice(1).map(isFromSdk)).toEqual([
    false,
    ...Array((await client.sdk.config.maxAttempts()) - 1).fill(true),
  ]);
});

it.each([
  ['AccessDeniedException', json(400, { __type: 'com.amazon.coral.service#AccessDeniedException' })],
  ['SyntaxError', { status: 200, body: '{"Unproc' }],
])("fails at once with the SDK's %s", async (name, answer) => {
  const { table, requests } = await tableAnswering(answer);
  await expect(table.putAll([{ key: 'a' }])).rejects.toMatchObject({ name });
  expect(requests).toHaveLength(2);
});

it("lets the SDK refill its quota of retries after a failure, and then signs by the server's clock", async () => {
  const date = new Date(Date.now() + 3_600_000);
  const dated = (status, body) => json(status, body, { date: date.toUTCString() });
  const { table, requests } = await tableAnswering(
    dated(400, { __type: 'InvalidSignatureException' }),
    ...Array(501).fill(dated(200, {})),
  );
  await table.get('a');
  await table.getAll(Array.from({ length: 500 * 100 }, (_, index) => String(index)));
  await table.get('a');
  expect(requests.map(isFromSdk)).toEqual([true, false, ...Array(501).fill(true), false]);
  expect(Math.abs(parseCompact(requests.at(-1).headers['x-amz-date']) - date)).toBeLessThan(60_000);
});
