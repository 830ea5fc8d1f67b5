import { describe, expect, it } from 'vitest';
import { json } from '../../lib/local/http.js';
import { task } from '../support/events.js';
import { useRelay } from '../support/shared-relay.js';

const HOUR = 3600;

describe('a long outage, on a clock that jumps over each backoff', () => {
  const relay = useRelay({ settings: { customerio: { requestsPerSecond: 1000 }, delivery: { batchSize: 10 } } });

  async function outage(seconds: number, now = 0) {
    relay.simulator.interfere = (_, apply) => (now < seconds ? json(503, {}) : apply());
    relay.poller.editRecord = (record) => (record.attributes.SentTimestamp = String(Date.now() - now * 1000));
    relay.awsEndpoint.intercept = ({ operation, input }, forward) => {
      if (operation !== 'ChangeMessageVisibilityBatch') return forward();
      now += input.Entries[0].VisibilityTimeout;
      return forward({ ...input, Entries: [{ ...input.Entries[0], VisibilityTimeout: 0 }] });
    };
    const sent = task();
    await relay.post(sent);
    await relay.drained(110_000);
    return { last: relay.last(sent), hours: now / HOUR };
  }

  // The next test shows that an event lasts through the hours that this one skips.
  it('delivers after 71 hours and 45 minutes', async () => {
    expect((await outage(71.75 * HOUR, 70 * HOUR)).last.state).toBe('delivered');
    expect(await relay.deadLetters()).toEqual([]);
  });

  it('gives up after 72 hours with its own reason, before SQS would', { timeout: 120_000 }, async () => {
    const { hours } = await outage(Infinity);
    expect(hours).toBeGreaterThan(71.99);
    expect(hours).toBeLessThan(72.26);
    expect(await relay.deadLetters()).toMatchObject([{ reason: 'expired' }]);
    expect(Math.max(...relay.logs().map((log) => log.OldestRetryingSeconds ?? 0))).toBeGreaterThan(71 * HOUR);
  });
});
