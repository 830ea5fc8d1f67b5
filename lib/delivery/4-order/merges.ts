// A merge copies whatever its two people hold at that moment. Last-write times cannot put that right afterwards, so the
// steps that come after a merge are sent in a later round.
import { identifierKey } from '../../values/identifiers.js';
import { groupBy } from '../../values/lists.js';
import { peopleActedOn } from '../3-suppress/people.js';
import type { Step } from './steps.js';

/** Splits steps, which come oldest first, into those that can go now and those that must wait for one of their merges. */
export function splitAtMerges(steps: readonly Step[]): [now: readonly Step[], later: Step[]] {
  if (!steps.some(({ effect }) => effect === 'merge')) return [steps, []];
  const [now, later]: [Step[], Step[]] = [[], []];
  const [waitingEntities, mergesOf] = [new Set<string>(), new Map<string, Step[]>()];
  const mustWait = (step: Step) =>
    step.entities.some(({ key }) => waitingEntities.has(key)) ||
    peopleIn(step).some((person) => mergesOf.get(person)?.some((merge) => mustFollow(step, merge)));

  for (const ofEvent of groupBy(steps, ({ job }) => job.key).values()) {
    // An event's steps all go in one round, unless they wait for a merge of that same event.
    let waits = ofEvent.some(mustWait);
    for (const step of ofEvent) {
      waits ||= mustWait(step);
      (waits ? later : now).push(step);
      if (waits) for (const { key } of step.entities) waitingEntities.add(key);
      else if (step.effect === 'merge')
        for (const person of peopleIn(step)) mergesOf.set(person, [...(mergesOf.get(person) ?? []), step]);
    }
  }
  return [now, later];
}

const peopleIn = ({ operation }: Step) => peopleActedOn(operation).map(identifierKey);

/** An event's own writes go before its merge, wherever its rule put them. So does any step that only adds to the primary. */
function mustFollow(step: Step, merge: Step): boolean {
  const { job, effect, operation } = step;
  const [people, [primary = '', secondary = '']] = [peopleIn(step), peopleIn(merge)];
  const removes = effect === 'delete' || effect === 'merge';
  if (job === merge.job) return (removes && people.includes(secondary)) || people[1] === primary;
  const clears = Object.values(operation.attributes ?? {}).some((value) => value === null || value === '');
  return people.includes(secondary) || (people.includes(primary) && (removes || (clears && effect !== 'activity')));
}
