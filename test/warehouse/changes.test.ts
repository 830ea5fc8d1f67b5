import { expect, it } from 'vitest';
import { findChanges } from '../../lib/warehouse/sync/changes.js';

const good = { id: 'ada', at: '2026-01-01T00:00:00.000Z' };
const badTime = { id: 'ada', at: 'soon' };

it.each([
  ['first', [badTime, good]],
  ['last', [good, badTime]],
])("skips both rows of a browser's repeated key, when the one with a bad time comes %s", async (_, rows) => {
  const { events, skipped } = await findChanges(
    { columns: ['id', 'at'], scannedBytes: 0, pages: [rows] },
    { model: 'carts', key: ['id'], time: 'at', every: '1h', allow: ['browser'] },
    { at: 0, rows: new Map() },
    (...parts) => parts.join(),
  );
  expect([events, Object.values(skipped).reduce((sum, count) => sum + count)]).toEqual([[], 2]);
});
