import { expect, it } from 'vitest';
import { valuesOf } from '../../../lib/delivery/2-plan/rule-secrets.js';
import { createRedactor } from '../../../lib/values/redact.js';

it('keeps out of records each key inside a JSON secret, and leaves its short settings alone', () => {
  const secret = JSON.stringify({ crm: { key: 'crm-key-0123456789' }, region: 'us-east-1' });
  const redact = createRedactor(valuesOf(new Map([['KEYS', secret]])));
  expect(redact.json('"crm-key-0123456789 in us-east-1"')).toBe('"[secret] in us-east-1"');
});
