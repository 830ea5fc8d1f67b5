// Compares the actions that a run has on record with those that a config gives now.
import { isDeepStrictEqual } from 'node:util';
import type { ActionArguments, RecordedAction } from '../../store/archive/actions.js';
import { isRecord } from '../../values/json.js';
import { groupBy } from '../../values/lists.js';
import { REDACTED } from '../../values/redact.js';

export interface Difference {
  action: ActionArguments['kind'];
  /** Such as `attributes.plan` or `template`. Null if the whole action is new or gone. */
  attribute: string | null;
  /** Each is absent if there is no such value or action on that side. */
  was?: unknown;
  now?: unknown;
}

/** It ignores the order of the actions, and what became of them. */
export function findDifferences(recorded: readonly RecordedAction[], planned: readonly RecordedAction[]): Difference[] {
  let [before, after] = [argumentsOf(recorded), argumentsOf(planned)];
  // Most events give the same actions in the same order, and need no pairing.
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  const pairs: [ActionArguments, ActionArguments][] = [];
  // Actions are paired with their closest match first, so that one new action does not make all the later ones differ.
  for (const keyOf of PAIRINGS) {
    const candidates = groupBy(after, keyOf);
    before = before.filter((was) => {
      const now = candidates.get(keyOf(was))?.shift();
      if (now) pairs.push([was, now]);
      return !now;
    });
    after = [...candidates.values()].flat();
  }
  return [
    ...pairs.flatMap(([was, now]) => differencesIn(was, now).map((found) => ({ action: was.kind, ...found }))),
    ...before.map((was) => ({ action: was.kind, attribute: null, was })),
    ...after.map((now) => ({ action: now.kind, attribute: null, now })),
  ];
}

const PAIRINGS: ((action: ActionArguments) => string)[] = [
  (action) => JSON.stringify(action),
  ({ kind, name, template }) => JSON.stringify([kind, name, template]),
  ({ kind }) => kind,
];

function argumentsOf(actions: readonly RecordedAction[]): ActionArguments[] {
  // The actions that were only counted are stored with one count for each kind and state.
  const counted = groupBy(
    actions.filter(({ omitted }) => omitted === 'too-many'),
    ({ kind }) => kind,
  );
  return [
    ...actions.filter(({ omitted }) => omitted !== 'too-many'),
    ...Array.from(counted.values(), (all) => ({
      ...all[0],
      count: all.reduce((sum, { count }) => sum + Number(count), 0),
    })),
    // eslint-disable-next-line @typescript-eslint/no-unused-vars -- These three say what became of the action.
  ].map(({ state, withheld, redirectedTo, ...given }: ActionArguments) => given);
}

function differencesIn(
  was: Record<string, unknown>,
  now: Record<string, unknown>,
  prefix = '',
): Omit<Difference, 'action'>[] {
  return [...new Set([...Object.keys(was), ...Object.keys(now)])].flatMap((key) => {
    const [before, after] = [was, now].map((side) => (Object.hasOwn(side, key) ? side[key] : undefined));
    if (isDeepStrictEqual(before, after)) return [];
    const [oldMap, newMap] = [before ?? {}, after ?? {}];
    if (prefix === '' && (key === 'attributes' || key === 'data') && isRecord(oldMap) && isRecord(newMap))
      return differencesIn(oldMap, newMap, `${key}.`);
    // A secret was taken out of the record, so there is nothing to compare with.
    if (after !== undefined && JSON.stringify(before)?.includes(REDACTED)) return [];
    return [{ attribute: prefix + key, was: before, now: after }];
  });
}
