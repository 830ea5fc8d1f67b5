import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { pauseDelivery, resumeDelivery } from '../../lib/operator/pause.js';
import { syncNow } from '../../lib/operator/sql/sync-now.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { emailReport, event, task } from '../support/events.js';
import { inspect } from '../support/inspector.js';
import { AWS_DOWN, startRelay, type TestRelay } from '../support/relay.js';
import { aCall, deliverCalls, trackingSettings } from '../support/tracking.js';

const AXE = process.env.AXE_CORE_FILE;
if (!AXE) console.warn('Skipping the accessibility audit: name a copy of axe.min.js in AXE_CORE_FILE.');
const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

describe.skipIf(!CHROMIUM)('the inspector, in Chromium', () => {
  const open = useBrowser();
  const [done, unknown, broken] = [
    task('ada'),
    event(`odd ${MARKUP}`, { [MARKUP]: MARKUP }),
    event('task.completed', { testerId: 'bo' }),
  ];
  const views = [
    '',
    `event=${done.id}`,
    'view=types&type=task.completed',
    'view=dead',
    'view=person&person=ada',
    'search=absent',
    'view=journeys',
  ];
  let relay: TestRelay;
  let inspector: Awaited<ReturnType<typeof inspect>>;
  const rows = (page) => page.locator('.events a').allInnerTexts();
  const settled = async (page) => {
    await page.locator('.card').first().waitFor();
    await expect.poll(() => page.locator('.loading').count()).toBe(0);
  };

  beforeAll(async () => {
    relay = await startRelay({
      settings: { ...trackingSettings(), syncs: [{ model: 'sessions', key: 'session_id', every: '1h' }] },
    });
    inspector = await inspect(relay);
  });
  afterAll(() => (inspector.stop(), relay.stop()));

  it('says what to do while empty, and then shows events as they arrive', async () => {
    const { page, origins, errors } = await open();
    await page.goto(inspector.at());
    await page.getByText("Register the relay's URL in SMP").waitFor();
    await relay.deliver(done, unknown, broken, emailReport('opened', { identifiers: { id: 'ada' } }));
    await expect.poll(() => rows(page)).toHaveLength(4);
    await expect.poll(() => page.locator('.legend').innerText()).toMatch(/1 delivered\s+2 ignored\s+1 dead/);
    await page.getByRole('link', { name: 'dead, to look at' }).waitFor();
    expect([[...origins], errors]).toEqual([[inspector.origin], []]);
  });

  it('says why events were ignored, under the chart and for each type', async () => {
    const { page } = await open();
    const reasons = () => page.locator('.reasons li').allInnerTexts();
    await page.goto(inspector.at());
    await expect.poll(reasons).toEqual(['2 ignored as no-rule: no rule matches.']);
    await page.getByLabel('Outcome').selectOption('delivered');
    await expect.poll(reasons).toEqual([]);
    await page.goto(inspector.at('view=types'));
    await expect.poll(reasons).toEqual(Array(2).fill('1 ignored as no-rule: no rule matches.'));
    expect(await page.locator('.kind .ignored').allInnerTexts()).toEqual(['1 ignored', '1 ignored']);
  });

  it('keeps filters and the open event in the URL', async () => {
    const { page } = await open();
    await page.goto(inspector.at());
    await page.getByLabel('Type', { exact: true }).fill('task.*');
    await expect.poll(() => rows(page)).toHaveLength(2);
    await page.getByLabel('Outcome').selectOption('delivered');
    await expect.poll(() => rows(page)).toHaveLength(1);
    await page.locator('.events a').click();
    await page.reload();
    await page.getByText('/api/v2/batch').waitFor();
    expect(await page.locator('.pane').innerText()).toMatch(
      /Attempts\s+1[^]*What the relay did[^]*identify sent[^]*track sent[^]*"testerId": "ada"[^]*would send[^]*"name": "task_completed"/,
    );
    await page.goBack();
    await page.goBack();
    await expect.poll(() => rows(page)).toHaveLength(2);
  });

  it("shows a person's events with Customer.io's reports", async () => {
    const { page } = await open();
    await page.goto(inspector.at(`event=${done.id}`));
    await page.locator('.pane').getByRole('link', { name: 'ada', exact: true }).click();
    await expect
      .poll(() => rows(page))
      .toEqual(
        expect.arrayContaining([
          expect.stringContaining('From SMP'),
          expect.stringContaining('Reported by Customer.io'),
        ]),
      );
    expect(await rows(page)).toHaveLength(2);
  });

  it("draws the commonest journeys, and shows each sync's last run", async () => {
    const visit = (anonymousId, ...names) => names.map((name) => aCall('page', { anonymousId, name }));
    await deliverCalls(
      relay,
      'server',
      ...visit('a', 'Home', 'Pricing'),
      ...visit('b', 'Home', 'Pricing'),
      ...visit('c', 'Help'),
    );
    await syncNow(relay.stores, 'sessions', {});
    const { page } = await open();
    await page.goto(inspector.at());
    await page.getByText('3 rows, 3 changed').waitFor();
    await page.getByRole('link', { name: 'Journeys' }).click();
    await expect
      .poll(() => page.locator('.journeys > li').allInnerTexts())
      .toEqual([expect.stringMatching(/^2\s+sessions, 67%\s+Home\s+Pricing$/), expect.stringContaining('Help')]);
  });

  it('says when delivery is paused, and by when to resume', async () => {
    const { page } = await open();
    const { eventsExpireAt } = await pauseDelivery(relay.stores);
    await page.goto(inspector.at());
    await page.getByText(new RegExp(`Delivery is paused.*${eventsExpireAt}`)).waitFor();
    await resumeDelivery(relay.stores);
    await page.getByText('Delivery is paused').waitFor({ state: 'detached' });
  });

  it('shows markup as text', async () => {
    const { page } = await open();
    for (const query of [
      { event: unknown.id },
      { view: 'types', type: unknown.type },
      { view: 'person', person: MARKUP },
    ]) {
      await page.goto(inspector.at(new URLSearchParams(query).toString()));
      await settled(page);
      expect(await page.locator('main').innerText()).toContain('<b>bold</b>');
      expect(await page.locator('main img, main b').count()).toBe(0);
    }
  });

  it("copies the same scaffold as the command's", async () => {
    const { page } = await open({ permissions: ['clipboard-read', 'clipboard-write'] });
    await page.goto(inspector.at('view=types'));
    await page.getByRole('button', { name: 'Fields and scaffold of task.completed' }).click();
    await page.getByRole('button', { name: 'Copy the scaffold' }).click();
    const { stdout } = await relay.cli(['scaffold', 'task.completed']);
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(stdout.trim());
  });

  it.skipIf(!AXE)('passes axe-core, in light and in dark', async () => {
    const { page } = await open();
    async function violations() {
      const found = [];
      await page.evaluate(readFileSync(AXE, 'utf8'));
      // Only colours differ in the dark.
      const runs = {
        light: { rules: { 'target-size': { enabled: true } } },
        dark: { runOnly: ['color-contrast', 'link-in-text-block'] },
      };
      for (const [colorScheme, options] of Object.entries(runs)) {
        await page.emulateMedia({ colorScheme });
        const { violations, passes } = await page.evaluate(`axe.run(${JSON.stringify(options)})`);
        expect(passes.map(({ id }) => id)).toContain('color-contrast');
        found.push(...violations.map(({ id, nodes }) => `${colorScheme} ${id}: ${nodes[0].html}`));
      }
      return found;
    }
    for (const view of views) {
      await page.goto(inspector.at(view));
      await settled(page);
      expect(await violations(), view).toEqual([]);
    }
    await page.goto(inspector.at('view=dead'));
    await page.getByRole('button', { name: 'Drop all' }).click();
    await page.getByRole('dialog').getByRole('button', { name: 'Drop' }).waitFor();
    expect(await violations()).toEqual([]);
  });

  it('needs no sideways scrolling at 200% or 400% zoom', async () => {
    const { page } = await open();
    const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
    for (const view of views) {
      await page.goto(inspector.at(view));
      await settled(page);
      for (const width of [320, 640]) {
        await page.setViewportSize({ width, height: 400 });
        await expect.poll(overflow, { message: `${view} at ${width}` }).toBeLessThanOrEqual(0);
      }
    }
  });

  it('works by keyboard alone, and asks before it replays or drops', async () => {
    const { page } = await open();
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    async function press(name: RegExp) {
      for (
        let tabs = 0;
        !(await page.evaluate(() => document.activeElement.matches('a, button'))) || !name.test(await focused());
        tabs++
      ) {
        expect(tabs, `Tab reaches ${name}`).toBeLessThan(60);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    }
    await page.goto(inspector.at());
    await settled(page);
    await press(/"ada@example/);
    await expect.poll(focused).toBe(`Event ${done.id}`);
    await page.keyboard.press('Escape');
    await expect.poll(focused).toContain(done.id);

    await press(/^Dead events$/);
    await page.getByText('Fix the rule, deploy').waitFor();
    const answer = (name: string) => page.getByRole('dialog').getByRole('button', { name }).waitFor();
    await press(/^Drop all/);
    await answer('Drop');
    await page.keyboard.press('Escape');
    await press(/^Replay: /);
    await answer('Replay');
    expect(relay.outcomes(broken.id)).toHaveLength(1);
    await press(/^Replay$/);
    await expect.poll(() => relay.outcomes(broken.id)).toHaveLength(2);
    await relay.drained();

    await page.reload();
    await settled(page);
    await press(/^Drop all/);
    await answer('Drop');
    await press(/^Drop$/);
    await page.getByText('No dead events.').waitFor();
    expect(await relay.deadLetters()).toEqual([]);
  });

  it('says what to do when it cannot load', async () => {
    const { page } = await open();
    await page.goto(`${inspector.origin}/?view=types`);
    await page.getByText('Open the link that the command printed').waitFor();
    relay.awsEndpoint.intercept = (request, forward) => (request.service === 'sqs' ? AWS_DOWN : forward());
    await page.goto(inspector.at('view=dead'));
    await page.getByText('Could not load the dead events').waitFor();
    relay.awsEndpoint.intercept = undefined;
    await page.getByRole('button', { name: 'Try again' }).click();
    await page.getByText('No dead events.').waitFor();
  });
});
