import { describe, expect, it, onTestFinished } from 'vitest';
import { rotateSigningSecret } from '../../lib/store/secrets/formats.js';
import { emailReport, event, task } from '../support/events.js';
import { AWS_DOWN, hmac, never, resourcesOf, SECRETS, startRelay } from '../support/relay.js';
import { once, useRelay } from '../support/shared-relay.js';

describe('the receiver', () => {
  const relay = useRelay();
  const post = (body, headers) => relay.postRaw(relay.outputs.WebhookUrl, body, headers);

  it.each([
    ['literal emoji', '{"id":"a1","type":"x","data":"🎉"}', 'application/json'],
    ['escaped emoji', '{"id":"a2","type":"x","data":"\\ud83c\\udf89"}', 'application/json'],
    ['pretty-printed', '{\r\n  "id": "a3",\t"type": "x"\n}\n', 'application/json; charset=utf-8'],
    ['passed on as base64', '{"id":"a4","type":"x","data":"é\uffff"}', 'application/octet-stream'],
    ['led by a byte-order mark', '\ufeff{"id":"a5","type":"x"}', 'application/json'],
  ])('accepts a signed body that is %s', async (_, body, type) => {
    expect(await post(body, { 'content-type': type, 'x-smp-signature': hmac(SECRETS.smp, body) })).toBe(200);
    await relay.drained();
    expect(relay.logs().filter((log) => log.message === 'event')).toMatchObject([
      { state: 'ignored', reason: 'no-rule' },
    ]);
  });

  it('keeps the exact bytes of any signed body, even the largest and the empty', async () => {
    const largest = Buffer.alloc(700_000, 0xfe);
    await relay.deliver(largest, '');
    const stored = (await relay.deadLetters()).map(({ message }) => JSON.parse(message));
    expect(stored.map(({ body, bodyBase64 }) => body ?? bodyBase64 === largest.toString('base64')).sort()).toEqual([
      '',
      true,
    ]);
  });

  const right = hmac(SECRETS.smp, '{}');
  it.each([
    ['missing', undefined],
    ['short', right.slice(2)],
    ['not hex', 'z'.repeat(64)],
    ['right, with more after it', `${right}zz`],
    ['repeated', `${right},${right}`],
    ['made with another secret', hmac('other', '{}')],
    ['of another body', hmac(SECRETS.smp, '{ }')],
  ])('answers 401 to a signature that is %s', async (_, signature) => {
    await relay.poller.stop();
    expect(await post('{}', signature ? { 'x-smp-signature': signature } : {})).toBe(401);
    expect(await relay.depth()).toBe(0);
    await expect.poll(() => relay.metric('BadSignatures')).toBe(1);
  });

  it('answers 413 over 700,000 bytes, and counts it only if it was signed', async () => {
    const body = 'x'.repeat(700_001);
    expect([await relay.post(body, 'forged'), await relay.post(body)]).toEqual([413, 413]);
    await expect.poll(() => relay.logs().filter((log) => log.status === 413).length).toBe(2);
    expect(relay.metric('SignedBodiesTooLarge')).toBe(1);
  });

  it.each([
    ['fails', () => AWS_DOWN, 'InternalFailure'],
    ['stalls', never, 'timed out'],
  ])('answers 503 by itself when SQS %s', async (_, fault, cause) => {
    relay.awsEndpoint.intercept = (call, forward) => (call.operation === 'SendMessage' ? fault() : forward());
    expect(await relay.post(task())).toBe(503);
    await expect.poll(() => relay.logs()[0]).toMatchObject({ reason: 'unavailable', cause });
  });

  it('answers 200 when only its first attempt at SQS goes unanswered', async () => {
    relay.awsEndpoint.intercept = once(never, ({ operation }) => operation === 'SendMessage');
    expect(await relay.post(task())).toBe(200);
  });

  it('groups each message by its origin', async () => {
    const groups = [];
    relay.awsEndpoint.intercept = (call, forward) => (
      call.operation === 'SendMessage' && groups.push(call.input.MessageGroupId),
      forward()
    );
    await relay.deliver(task(), emailReport('sent'));
    expect(groups).toEqual(['smp', 'customerio']);
  });

  it('does not read the secret for each forged request', async () => {
    let reads = 0;
    relay.awsEndpoint.intercept = (call, forward) => ((reads += Number(call.service === 'secretsmanager')), forward());
    for (let count = 0; count < 40; count++) expect(await relay.post('{}', 'forged')).toBe(401);
    expect(reads).toBeLessThan(10);
  });

  it('checks a report against the timestamp and the body together, under its own secret', async () => {
    const body = JSON.stringify(emailReport('opened'));
    const bodyOnly = { 'x-cio-timestamp': '1', 'x-cio-signature': hmac(SECRETS.reports, body) };
    expect(await relay.postRaw(relay.outputs.ReportsUrl, body, bodyOnly)).toBe(401);
    expect(await relay.postReport(body, SECRETS.smp)).toBe(401);
    expect(await relay.postReport(body)).toBe(200);
  });
});

describe('a relay whose secrets are not set yet', () => {
  const relay = useRelay({ secrets: {} });
  const store = (text) => relay.emulators.secrets.set(relay.outputs.SmpSecretArn, text);
  const test = () => event('webhook.test');

  it('does not count stray requests to the unused reports route', async () => {
    expect(await relay.postRaw(relay.outputs.ReportsUrl, '{}', {})).toBe(401);
    await expect.poll(() => relay.logs()).toHaveLength(1);
    expect(relay.metric('BadSignatures')).toBe(0);
  });

  it('answers 503 when Secrets Manager stalls', async () => {
    relay.awsEndpoint.intercept = never;
    expect(await relay.post(test())).toBe(503);
  });

  it('admits no one, then takes a new secret and rotates it without dropping either', async () => {
    expect(await relay.post(test(), '')).toBe(503);
    const first = rotateSigningSecret('', 'first', 0);
    store(first);
    await expect.poll(() => relay.post(test(), 'first')).toBe(200);

    const second = rotateSigningSecret(first, 'second', 3_600_000);
    store(second);
    await expect.poll(() => relay.post(test(), 'second')).toBe(200);
    expect(await relay.post(test(), 'first')).toBe(200);

    store(rotateSigningSecret(second, 'third', 0));
    await expect.poll(() => relay.post(test(), 'third')).toBe(200);
    expect([await relay.post(test(), 'first'), await relay.post(test(), 'second')]).toEqual([401, 401]);
  });
});

it('counts toward its alarm the webhooks that are throttled, and no other refusal', async () => {
  const access = [];
  let pattern;
  const relay = await startRelay({
    onAccess: (line) => access.push(JSON.parse(line)),
    editTemplate(template) {
      resourcesOf(template, 'AWS::ApiGatewayV2::Stage')[0].properties.DefaultRouteSettings = {
        ThrottlingRateLimit: 0.001,
        ThrottlingBurstLimit: 2,
      };
      pattern = resourcesOf(template, 'AWS::Logs::MetricFilter')[0].properties.FilterPattern;
    },
  });
  onTestFinished(() => relay.stop());
  const statuses = [await relay.post(task()), await relay.post(task(), 'forged'), await relay.post(task())];
  // The filter's syntax is JavaScript's, but for its braces, its single equals sign and its wildcard.
  const code = pattern.slice(1, -1).replace(/ = ("[^"]*)\*"/g, '.startsWith($1")');
  const matches = new Function('$', `return ${code.replaceAll(' = ', ' === ')}`);
  expect([statuses, [...access, { status: '429', route: 'POST /other' }].map(matches)]).toEqual([
    [200, 401, 429],
    [false, false, true, false],
  ]);
});
