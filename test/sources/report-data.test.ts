import { isOwnAddress } from 'smp-relay';
import { expect, it } from 'vitest';

it.each([
  ['+14155550100', true],
  ['tester_42', true],
  ['Ada <ADA@example.com>', true],
  ['colleague@example.com', false],
])('takes only another email address for the address of someone else (%s)', (recipient, isOwn) => {
  expect(isOwnAddress({ recipient, identifiers: { id: 'tester_42', email: 'ada@example.com' } })).toBe(isOwn);
});
