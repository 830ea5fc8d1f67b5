import { expect, it, onTestFinished } from 'vitest';
import { call } from '../../lib/local/http.js';
import { startCommand } from '../support/command.js';
import { tempFolder } from '../support/files.js';

it("the demo's day is mostly delivered, has journeys and a sync, and fails only as its page says", async () => {
  const { child, output, done } = startCommand(['demo', '--inspect', '--no-open'], { cwd: tempFolder() });
  onTestFinished(async () => void (child.kill(), await done));
  await expect.poll(() => output.stdout + output.stderr, { timeout: 80_000 }).toContain('Ctrl-C');
  const [, origin, token] = /(http:\S+)\/#token=(\S+)/.exec(output.stdout);
  const ask = async (path) =>
    JSON.parse((await call(`${origin}/api/${path}`, 'GET', { authorization: `Bearer ${token}` }, '')).body.toString());

  await expect.poll(async () => (await ask('types')).progress).toBe(1);
  const { types } = await ask('types');
  const ignored = types.filter(({ outcomes }) => outcomes.ignored).map(({ type, ignoredAs }) => [type, ignoredAs]);
  expect(Object.fromEntries(ignored)).toEqual({
    'transcription.finished': { 'no-rule': 4 },
    'customerio.email.opened': { 'no-rule': 5 },
    'project.completed': { superseded: 1 },
    'stripe.invoice.payment_failed': { 'no-action': 1 },
  });
  const dead = (await ask('events?state=dead')).events.map(({ reason }) => reason);
  expect(dead.sort()).toEqual(['invalid-action', 'schema', 'schema']);
  expect(types.reduce((sum, { outcomes }) => sum + outcomes.delivered, 0)).toBeGreaterThan(250);
  expect(await ask('status')).toMatchObject({ hasJourneys: true, syncs: [{ state: 'ok' }] });
  expect((await ask('journeys'))[0].steps).toEqual(['Home', 'Open tasks', 'Task']);
}, 90_000);
