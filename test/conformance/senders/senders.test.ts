import { randomUUID } from 'node:crypto';
import pMap from 'p-map';
import { describe, expect, it } from 'vitest';
import { compactNow } from '../../../lib/operator/archive/compact-now.js';
import { scaffold } from '../../../lib/operator/scaffold/scaffold.js';
import { schemeOf } from '../../../lib/sources/schemes.js';
import { standInHeaders } from '../../../lib/sources/sender.js';
import { withSignature } from '../../../lib/sources/signature.js';
import { emptyArchive } from '../../support/archive.js';
import { tempFile } from '../../support/files.js';
import { QUICK } from '../../support/relay.js';
import { secretOf, SENDER_SECRETS, SENDERS, urlOf } from '../../support/senders.js';
import { useRelay } from '../../support/shared-relay.js';
import { GITHUB_EXAMPLES, VENDORS } from './vendors.js';

const config = tempFile(
  'relay.config.ts',
  `export default ${JSON.stringify({ ...QUICK, senders: SENDERS, rules: [] })}`,
);
const relay = useRelay({ config, secrets: SENDER_SECRETS });
const now = () => Math.floor(Date.now() / 1000);

describe.each(Object.entries(VENDORS))('signed by the library of %s', (_name, vendor) => {
  const { sender, signed } = vendor;
  const [id, secret] = [randomUUID(), secretOf(sender)];
  const body = `${JSON.stringify({ id, type: 'do', name: 'Zoë 山田 😀', actions: [] }, null, 2)}\n`;
  const sign = (key = secret, timestamp = now()) => vendor.sign(body, key, { id, type: 'do', timestamp });
  const post = async (headers, sent = body) => relay.postRaw(urlOf(relay, sender), sent, await headers);

  it('is accepted, and its retry is a duplicate', async () => {
    for (const timestamp of [now() - 5, now()]) {
      expect(await post(sign(secret, timestamp))).toBe(200);
      await relay.drained();
    }
    expect(relay.outcomes(id)).toMatchObject([{ type: `${sender}.do`, state: 'ignored' }, { state: 'duplicate' }]);
  });

  it("is refused with another body, a wrong secret or another sender's secret", async () => {
    const statuses = [
      await post(sign(), body.trim()),
      await post(sign(secretOf('nobody'))),
      await post(sign(secretOf('forms'))),
    ];
    expect(statuses).toEqual([401, 401, 401]);
  });

  it.each(signed)('is refused if %s is missing or changed', async (header) => {
    const { [header]: value, ...others } = await sign();
    const changed = value.replace(/.(?=.{2}$)/, (character) => (character === '1' ? '2' : '1'));
    expect([await post(others), await post({ ...others, [header]: changed })]).toEqual([401, 401]);
  });

  it('that library accepts what "send --from" signs', async () => {
    const [scheme, bytes] = [schemeOf(SENDERS[sender]), Buffer.from(body)];
    const headers = standInHeaders(sender, scheme, bytes, scheme.headers?.type && 'do');
    expect(await vendor.verify(body, secret, withSignature(scheme, secret, bytes, headers))).toBe(true);
  });

  if (!vendor.join) return;

  it('is accepted within five minutes of its signed time, and not beyond', async () => {
    expect(await pMap([-290, 290, -310, 310], (seconds) => post(sign(secret, now() + seconds)))).toEqual([
      200, 200, 401, 401,
    ]);
  });

  it('is accepted if either of two signatures is right', async () => {
    const [header, timestamp] = [signed[0], now()];
    const [right, wrong] = [sign(secret, timestamp), sign(secretOf('nobody'), timestamp)];
    const postBoth = ([one, other]) => post({ ...right, [header]: vendor.join(one[header], other[header]) });
    const pairs = [
      [right, wrong],
      [wrong, right],
      [wrong, wrong],
    ];
    expect(await pMap(pairs, postBoth)).toEqual([200, 200, 401]);
  });
});

it("takes each of GitHub's example payloads, and none dies under the rules that scaffold writes", async () => {
  await emptyArchive(relay);
  const examples = GITHUB_EXAMPLES.flatMap(({ name, examples }) => examples.map((example) => ({ name, example })));
  // Every other one comes as a form, which is GitHub's default.
  async function post({ name, example }, index: number) {
    const json = JSON.stringify(example);
    const [body, contentType] =
      index % 2
        ? [new URLSearchParams({ payload: json }).toString(), 'application/x-www-form-urlencoded']
        : [json, 'application/json'];
    const headers = await VENDORS.GitHub.sign(body, secretOf('github'), { id: `example-${index}`, type: name });
    return relay.postRaw(urlOf(relay, 'github'), body, { ...headers, 'content-type': contentType });
  }
  expect(new Set(await pMap(examples, post, { concurrency: 2 }))).toEqual(new Set([200]));
  await relay.drained();
  expect(await relay.deadLetters()).toEqual([]);
  await compactNow(relay.stores, {});

  const types = new Set(
    examples.map(({ name, example }) => ['github', name, example.action].filter(Boolean).join('.')),
  );
  const rules = await pMap(types, async (type) => (await scaffold(relay.stores, type)).rule, { concurrency: 2 });
  const source = `import { on, track } from 'smp-relay';
    import * as z from 'zod';
    export default { senders: { github: 'github' }, rules: [${rules.join(',\n')}] };`;
  const { json } = await relay.cli(['backtest', '--json', '--config', tempFile('scaffolded.config.ts', source)]);
  expect([examples.length, types.size]).toEqual([329, 161]);
  expect(json()).toMatchObject({ events: examples.length, dead: 0, unreadable: 0 });
  expect(json().reasons.filter(({ reason }) => reason !== 'no-action')).toEqual([]);
});
