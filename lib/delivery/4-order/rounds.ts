// A merge moves what its people hold at that moment, so no mark can put it in order with what follows it.
import { identifierKey } from '../../values/identifiers.js';
import { groupBy } from '../../values/lists.js';
import { peopleActedOn } from '../3-suppress/concerns.js';
import type { Step } from './steps.js';

/** Splits steps, oldest first, into those that can go together and those that must follow one of their merges. */
export function splitAtMerges(steps: readonly Step[]): [now: readonly Step[], later: Step[]] {
  if (!steps.some(({ effect }) => effect === 'merges')) return [steps, []];
  const [now, later]: [Step[], Step[]] = [[], []];
  const [held, mergesOf] = [new Set<string>(), new Map<string, Step[]>()];
  const mustWait = (step: Step) =>
    step.subjects.some(({ key }) => held.has(key)) ||
    peopleIn(step).some((person) => mergesOf.get(person)?.some((merge) => follows(step, merge)));

  for (const ofEvent of groupBy(steps, ({ job }) => job.key).values()) {
    // An event stays whole, unless the merge is its own.
    let waits = ofEvent.some(mustWait);
    for (const step of ofEvent) {
      waits ||= mustWait(step);
      (waits ? later : now).push(step);
      if (waits) for (const { key } of step.subjects) held.add(key);
      else if (step.effect === 'merges')
        for (const person of peopleIn(step)) mergesOf.set(person, [...(mergesOf.get(person) ?? []), step]);
    }
  }
  return [now, later];
}

const peopleIn = ({ operation }: Step) => peopleActedOn(operation).map(identifierKey);

/** An event's own writes go before its merge wherever they stand. So does what only adds to the primary. */
function follows(step: Step, merge: Step): boolean {
  const { job, effect, operation } = step;
  const [people, [primary = '', secondary = '']] = [peopleIn(step), peopleIn(merge)];
  const removes = effect === 'removes' || effect === 'merges';
  if (job === merge.job) return (removes && people.includes(secondary)) || people[1] === primary;
  const clears = Object.values(operation.attributes ?? {}).some((value) => value === null || value === '');
  return people.includes(secondary) || (people.includes(primary) && (removes || (clears && effect !== 'shows')));
}
