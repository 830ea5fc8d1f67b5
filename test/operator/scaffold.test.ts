import fc from 'fast-check';
import { on, track } from 'smp-relay';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { RuleDraft } from '../../lib/operator/scaffold/scaffold.js';
import { typeErrors } from '../support/typescript.js';

function draw(type: string, ...payloads) {
  const draft = new RuleDraft(['userId', 'testerId']);
  for (const data of payloads) draft.add(data);
  return draft.toScaffold(type);
}
const evaluate = (code: string) => new Function('z', 'on', 'track', `return ${code}`)(z, on, track);

const NASTY = [
  "'); throw 1; ('",
  '\\',
  '${a}`',
  '*/',
  '\n\u2028',
  '\ud800',
  '__proto__',
  'constructor',
  'toString',
  '',
];
const key = fc.oneof(
  fc.constantFrom('a', 'b', 'userId', 'email'),
  fc.constantFrom(...NASTY, '42', 'k@example.com'),
  fc.string(),
);
const leaf = fc.oneof(
  fc.constant(null),
  fc.boolean(),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.string(),
  fc.emailAddress(),
  fc.uuid(),
  fc.webUrl(),
  fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof({ depthSize: 'small' }, leaf, fc.array(tie('value'), { maxLength: 3 }), tie('object')),
  object: fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map((entries) => Object.fromEntries(entries)),
}));
const payloads = fc.array(
  fc.oneof(
    {
      weight: 9,
      arbitrary: fc.record(
        { userId: fc.nat(), a: value, b: value },
        { requiredKeys: ['userId'], noNullPrototype: true },
      ),
    },
    value,
    fc.constant(undefined),
  ),
  { minLength: 1, maxLength: 6 },
);

it('accepts every event that it was drawn from', () => {
  fc.assert(
    fc.property(payloads, (all) => {
      const { schema, rule } = draw('a.b', ...all);
      for (const made of [evaluate(schema), evaluate(rule).schema])
        for (const data of all) expect(made.safeParse(data).error, schema).toBeUndefined();
    }),
    { numRuns: 500 },
  );
});

it('still accepts every event when it has had to leave fields out, and says so', () => {
  fc.assert(
    fc.property(payloads, fc.nat(8), (all, maxFields) => {
      const draft = new RuleDraft(['userId'], maxFields);
      for (const data of all) draft.add(data);
      const { rule, cut, fields } = draft.toScaffold('a.b');
      for (const data of all) expect(evaluate(rule).schema.safeParse(data).error, rule).toBeUndefined();
      expect(fields.length).toBeLessThanOrEqual(maxFields);
      expect(rule.includes('leaves some unchecked')).toBe(cut);
      if (!cut) expect(rule).toBe(draw('a.b', ...all).rule);
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('prints rules that type-check', () => {
  const rules = fc.sample(payloads, 60).map((all, index) => draw(`a ${NASTY[index % NASTY.length]}`, ...all).rule);
  const code = `import { on, track } from 'smp-relay'; import * as z from 'zod';\nexport const rules = [${rules}];`;
  expect(typeErrors(code)).toEqual([]);
  expect(rules.filter((rule) => rule.includes('[track(')).length).toBeGreaterThan(10);
});

it('tells optional, nullable, unions, lists and formats', () => {
  const first = {
    testerId: 't',
    email: 'a@example.com',
    at: '2026-05-02T14:32:09Z',
    score: 1,
    tags: ['x'],
    note: null,
    'odd key': true,
  };
  expect(
    draw(
      'task.started',
      first,
      JSON.parse(JSON.stringify({ ...first, testerId: 7, score: null, tags: [], at: undefined })),
    ).rule,
  ).toBe(`on(
  'task.started',
  z.object({
    testerId: z.union([z.string(), z.number()]),
    email: z.email(),
    at: z.iso.datetime({ offset: true }).optional(),
    score: z.number().nullable(),
    tags: z.array(z.string()),
    note: z.unknown(),
    'odd key': z.boolean(),
  }),
  ({ data }) => [track({ id: data.testerId }, 'task_started')],
)`);
});

it('prints no personal value, even one that is a key', () => {
  const data = {
    userId: 'ana',
    name: 'Ana Silva',
    byEmail: { 'ana@example.com': 1 },
    byId: { ana: true },
    byPhone: { '+14155550100': 'x' },
  };
  expect(JSON.stringify(draw('x', data, data))).not.toMatch(/ana|4155/i);
});

it('keeps the named fields beside keys that are data, and takes "@type" for a name', () => {
  const data = { testerId: 't', score: 1, '@type': 'Survey', answer_9: 'a', answer_10: 'b' };
  const { schema, rule } = draw('x', data);
  expect(rule).toMatch(/testerId: z\.string[^]*score: z\.number[^]*'@type': z\.string[^]*id: data\.testerId/);
  expect(evaluate(schema).parse(data)).toEqual(data);
  expect(evaluate(schema).safeParse({ ...data, score: 'high' }).success).toBe(false);
  expect(draw('x', { u_1001: 1, xKfPq: 2 }, { u_1002: 3 }).schema).toBe('z.record(z.string(), z.number())');
});
