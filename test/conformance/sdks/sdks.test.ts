import { execFile, spawn } from 'node:child_process';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { serve } from '../../../lib/local/http.js';
import { useBrowser } from '../../support/browser.js';
import { ROOT } from '../../support/files.js';
import { SECRETS, startRelay, type TestRelay } from '../../support/relay.js';
import { BROWSER_KEY, trackingSettings } from '../../support/tracking.js';

if (Object.values(networkInterfaces()).some((addresses) => addresses.some(({ internal }) => !internal)))
  throw new Error("Some SDKs fall back to their vendor's host, so this part runs only where there is just loopback.");

const HERE = join(ROOT, 'test/conformance/sdks');
const PATIENTLY = { timeout: 45_000, interval: 200 };
const execute = async (command, ...args) => (await promisify(execFile)(command, args, { timeout: 60_000 })).stdout;

let relay: TestRelay, url: string, site, script: string;
const open = useBrowser();
beforeAll(async () => {
  const html = '<!doctype html><title>Shop</title><script type="module" src="/app.js"></script>';
  site = await serve((request) => ({
    status: 200,
    headers: { 'content-type': request.url === '/app.js' ? 'text/javascript' : 'text/html' },
    body: request.url === '/app.js' ? script : html,
  }));
  relay = await startRelay({ settings: trackingSettings({ origins: [site.origin], profiles: true }) });
  url = relay.outputs.TrackingUrl;
});
afterAll(() => Promise.all([site.close(), relay.stop()]));

/** Every driver identifies its user, tracks an order and joins a team. `more` counts its other activity by name. */
async function expectArrived(user: string, more = {}) {
  const arrived = () => {
    const { people, objects } = relay.simulator.workspace;
    const activity = {};
    for (const { name } of relay.activityOf(user)) activity[name] = (activity[name] ?? 0) + 1;
    return {
      plan: people.get(`id:${user}`)?.attributes.plan,
      order: relay.activityOf(user).find(({ name }) => name === 'Order Paid')?.attributes,
      team: objects.get(`1/${user}-team`),
      activity,
    };
  };
  await expect
    .poll(arrived, PATIENTLY)
    .toEqual({ plan: 'pro', order: { total: 12 }, team: { seats: 3 }, activity: { 'Order Paid': 1, ...more } });
  await relay.drained();
  expect(await relay.deadLetters()).toEqual([]);
}

const PYTHON_PACKAGES = ['segment', 'rudderstack', 'customerio'];
const python = (name: string, key: string) =>
  execute(process.env.PYTHON_WITH_SDKS, join(HERE, 'send_calls.py'), name, url, key, name);

it.each(PYTHON_PACKAGES)("takes %s's Python calls, with a NaN, nameless views and a large burst", async (name) => {
  relay.lines.length = 0;
  expect(await python(name, SECRETS.tracking)).toBe('');
  await expectArrived(name, { Cart: 1, Burst: 100 });
  const ignored = relay.logs().filter(({ state }) => state === 'ignored');
  expect(ignored.map(({ reason }) => reason).sort()).toEqual(['unnamed', 'withheld']);
});

it.each(PYTHON_PACKAGES)("tells %s's Python SDK why it is refused, so that it exits", async (name) => {
  const errors = new Set((await python(name, 'wrong-key')).trim().split('\n'));
  expect([...errors].map((line) => JSON.parse(line))).toEqual([
    { status: 401, message: 'The write key is missing or wrong.' },
  ]);
});

it("takes the calls of Segment's Go SDK, and names a page by its path", async () => {
  await execute(process.env.GO_DRIVER, url, SECRETS.tracking, 'go');
  await expectArrived('go', { '/pricing': 1 });
});

it("takes the calls of Segment's Java and Kotlin SDKs, and Kotlin's addresses no other host", async () => {
  const { host } = new URL(url);
  const args = ['-cp', process.env.SDK_JARS, join(HERE, 'SendCalls.java'), host, SECRETS.tracking, BROWSER_KEY];
  const jvm = spawn('java', ['-XX:TieredStopAtLevel=1', ...args], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void jvm.kill());
  let output = '';
  jvm.stdout.on('data', (chunk) => (output += chunk));

  await expectArrived('java');
  await expectArrived('kotlin-server');
  await expectArrived('kotlin-app', { Burst: 199 });
  await expect.poll(() => output, PATIENTLY).toMatch(/^kotlin-wrong .*\/b$/m);
  const addressed = Array.from(output.matchAll(/^kotlin-\w+ (.*)/gm), ([, address]) => new URL(address).host);
  expect(new Set(addressed)).toEqual(new Set([host]));
});

it("takes the calls of Customer.io's browser SDK, which contacts no other host", async () => {
  // Only the relay's settings can tell this SDK where to send its calls, so it is not started unless they do.
  const { integrations } = await (await fetch(`${url}/v1/projects/${BROWSER_KEY}/settings`)).json();
  expect(integrations['Customer.io Data Pipelines']?.apiHost).toBe(`${new URL(url).host}/v1`);
  const contents = `import { AnalyticsBrowser } from '@customerio/cdp-analytics-browser';
    const [sdk] = await AnalyticsBrowser.load(${JSON.stringify({ writeKey: BROWSER_KEY, cdnURL: url })});
    await sdk.identify('page', { plan: 'pro' });
    await sdk.track('Order Paid', { total: 12 });
    await sdk.group('page-team', { seats: 3 });
    await sdk.page();`;
  const stdin = { contents, resolveDir: process.env.BROWSER_SDK_FOLDER };
  script = buildSync({ stdin, bundle: true, format: 'esm', write: false }).outputFiles[0].text;
  const { page, origins, errors } = await open();
  // Chromium counts as offline where there is only loopback, and the SDK would then hold its calls back.
  await page.addInitScript("Object.defineProperty(navigator, 'onLine', { value: true })");
  await page.goto(`${site.origin}/pricing`);
  await expectArrived('page', { [`${site.origin}/pricing`]: 1 });
  expect([[...origins], errors]).toEqual([[site.origin, url], []]);
});
