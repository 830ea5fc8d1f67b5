import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { forward, on, preview, TrackingCall } from 'smp-relay';
import { expect, it } from 'vitest';
import { ROOT } from '../../support/files.js';
import { calls } from './calls.js';
import { sentBySegment } from './destination.js';
import { DIFFERENCES } from './differences.js';

const SEED = Number(process.env.SEED ?? 1);
const config = {
  tracking: {},
  rules: [on('server.*', TrackingCall, ({ data }) => forward(data, { like: 'segment' }))],
};

/**
 * The Track API takes a relationship from either of its ends, alone or within an identify. This gives each one as an
 * operation of its own on the person, with its attributes where other operations have theirs.
 */
function separateRelationships({ cio_relationships = [], ...operation }) {
  const action = operation.action === 'delete_relationships' ? operation.action : 'add_relationships';
  const relationships = cio_relationships.map(({ identifiers: other, relationship_attributes: attributes }) => {
    const [identifiers, object] =
      operation.type === 'person' ? [operation.identifiers, other] : [other, operation.identifiers];
    return { type: 'person', action, identifiers, object, attributes };
  });
  return operation.action === action ? relationships : [operation, ...relationships];
}

const askSegment = async (call) => (await sentBySegment(call)).flatMap(separateRelationships);

async function askRelay(call) {
  const { requests } = await preview(config, call);
  const sent = requests.flatMap(({ body }) => body.batch).flatMap(separateRelationships);
  return sent.map((each) => (/^[0-9A-Z]{26}$/.test(each.id) ? { ...each, id: 'a ULID' } : each));
}

/** No attributes and empty attributes mean the same, and the order of one call's operations is the relay's to choose. */
const comparable = (sent) =>
  sent.map((each) => ({ ...each, attributes: each.attributes ?? {} })).sort((a, b) => a.action.localeCompare(b.action));

it(`sends what Segment's destination sends, but for the listed differences, with seed ${SEED}`, async () => {
  const [met, actions] = [new Set<string>(), new Set<string>()];
  await fc.assert(
    fc.asyncProperty(calls, async (call) => {
      let expected = await askSegment(call);
      for (const [name, apply] of Object.entries(DIFFERENCES)) {
        const changed = await apply(expected, call, askSegment);
        if (!isDeepStrictEqual(comparable(changed), comparable(expected))) met.add(name);
        expected = changed;
      }
      expect(comparable(await askRelay(call))).toEqual(comparable(expected));
      for (const { type, action } of expected) actions.add(`${type} ${action}`);
    }),
    { seed: SEED, numRuns: 1000 },
  );
  // A difference that no call meets any longer must leave the list.
  expect(met).toEqual(new Set(Object.keys(DIFFERENCES)));
  expect(actions.size).toBe(13);
});

it('has each difference in the docs, and no other', () => {
  const [, section] = readFileSync(join(ROOT, 'docs/segment.md'), 'utf8').split(/^## What still differs$/m);
  const rows = Array.from(section.split(/^## /m)[0].matchAll(/^\| (.+?) +\|/gm), ([, name]) => name).slice(2);
  expect(rows.sort()).toEqual(Object.keys(DIFFERENCES).sort());
});
