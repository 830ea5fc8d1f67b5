import { describe, expect, it } from 'vitest';
import { runChaos } from './run.js';

const SMALL = { seed: '1', events: 400 };

describe('under faults', { timeout: 240_000 }, () => {
  it('nothing is lost, sent twice, out of order, over the cap or late', async () => {
    const { violations, totals, faults } = await runChaos(SMALL);
    expect(Object.entries(violations).filter(([, count]) => count !== 0)).toEqual([]);
    expect(totals['poison in the DLQ']).toBe(8);
    expect(
      Math.min(totals['syncs that finished'], totals['objects compacted'], totals['events replayed']),
    ).toBeGreaterThan(0);
    expect(faults.size).toBeGreaterThan(20);
  });

  // Neither can move the other's line, so they share a run.
  it('a lost idempotency record and broken order are each caught', async () => {
    const { violations } = await runChaos({ ...SMALL, sabotage: ['claim', 'order'] });
    expect(violations['messages sent twice']).toBeGreaterThan(0);
    expect(violations['entities that differ from applying their events by time']).toBeGreaterThan(0);
  });

  it('a broken acknowledgement is caught', async () => {
    const { violations } = await runChaos({ ...SMALL, events: 100, sabotage: ['acknowledgement'] });
    expect(violations['accepted events neither delivered, ignored nor in the DLQ']).toBeGreaterThan(0);
  });
});
