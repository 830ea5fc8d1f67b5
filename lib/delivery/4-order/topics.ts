// A dotted name sets one of a person's subscription topics. An object replaces them all, and so resets the topics that it
// leaves out. So besides each topic's own last-write time, a person has two more: `topicsWritten` and `topicsReplaced`.
import { replacesTopics } from '../../customerio/consent.js';
import { isTopic, PREFERENCES } from '../../rules/action-kinds.js';
import { isNewer, type EventTime } from '../../values/event-time.js';
import { groupBy } from '../../values/lists.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Entity, Step } from './steps.js';

/** When a step counts as writing one of its attributes. */
type WriteTime = (step: Step, name: string, hash: string) => EventTime;

const topicTimesOf = (step: Step, timeOf: WriteTime) =>
  step.attributes.filter(([name]) => isTopic(name)).map(([name, hash]) => timeOf(step, name, hash));

/**
 * Gives a function that says whether a step loses a name because of other topics, in the ledger or in the batch. A topic
 * loses to a newer object. `PREFERENCES` stands for the right to go as an object, and loses to any newer topic.
 */
export function findTopicLosses(steps: readonly Step[], lastWrites: LastWriteCache, timeOf: WriteTime) {
  const withTopics = steps.filter(({ attributes }) => attributes.some(([name]) => isTopic(name)));
  const byPerson = groupBy(withTopics, ({ entities }) => entities[0]?.key ?? '');

  function mayGoWhole(step: Step, person: Entity): boolean {
    // Version 0.1 did not keep `topicsWritten`, so there any newer write may have set a topic.
    const { written, topicsWritten = written } = lastWrites.of(person);
    const isNewerThanStep = (time?: EventTime) => isNewer(time, step.time);
    const others = byPerson.get(person.key) ?? [];
    return (
      step.originalEntities.length === 0 &&
      !isNewerThanStep(topicsWritten) &&
      !others.some((other) => topicTimesOf(other, timeOf).some(isNewerThanStep))
    );
  }
  const whole = withTopics.filter(
    (step) => replacesTopics(step.operation) && step.entities.every((person) => mayGoWhole(step, person)),
  );

  return (step: Step, person: Entity, name: string, time: EventTime): boolean => {
    if (name === PREFERENCES) return replacesTopics(step.operation) && !whole.includes(step);
    if (!isTopic(name)) return false;
    const replaced = whole.filter(({ entities }) => entities[0]?.key === person.key).map((each) => each.time);
    return [lastWrites.of(person).topicsReplaced, ...replaced].some((each) => isNewer(each, time));
  };
}

/** Updates the two times as if Customer.io had accepted the step. */
export function recordTopics(step: Step, person: Entity, lastWrites: LastWriteCache, timeOf: WriteTime): void {
  for (const time of topicTimesOf(step, timeOf)) lastWrites.advance(person, 'topicsWritten', time);
  if (replacesTopics(step.operation)) lastWrites.advance(person, 'topicsReplaced', step.time);
}
