// A dotted name sets one of a person's subscription topics. An object replaces them all, and so resets the topics that it
// leaves out. So an object goes whole only if it is the newest change of any topic, and otherwise goes by dotted names.
import { replacesTopics } from '../../customerio/consent.js';
import { isTopic } from '../../rules/action-kinds.js';
import { isNewer, type EventTime } from '../../values/event-time.js';
import { groupBy } from '../../values/lists.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Entity, Step } from './steps.js';

/** When a step counts as writing one of its attributes. */
type WriteTime = (step: Step, name: string, hash: string) => EventTime;

export const writesTopics = ({ attributes }: Step): boolean => attributes.some(([name]) => isTopic(name));

const topicTimesOf = (step: Step, timeOf: WriteTime) =>
  step.attributes.filter(([name]) => isTopic(name)).map(([name, hash]) => timeOf(step, name, hash));

/** By each person's key, the step whose object of topics may go whole, if there is one. `steps` come oldest first. */
export function findResets(steps: readonly Step[], lastWrites: LastWriteCache, timeOf: WriteTime): Map<string, Step> {
  const resets = new Map<string, Step>();
  for (const [key, all] of groupBy(steps.filter(writesTopics), ({ entities }) => entities[0]?.key ?? '')) {
    const last = all.at(-1) ?? all[0];
    // Version 0.1 did not keep `topicsWritten`, so there any newer write may have set a topic.
    const { written, topicsWritten = written } = lastWrites.of({ key });
    const isNewest = ![topicsWritten, ...all.flatMap((step) => topicTimesOf(step, timeOf))].some((time) =>
      isNewer(time, last.time),
    );
    if (isNewest && !last.result && last.originalEntities.length === 0 && replacesTopics(last.operation))
      resets.set(key, last);
  }
  return resets;
}

/** Updates the person's two times for topics as if Customer.io had accepted the step. */
export function recordTopics(step: Step, person: Entity, lastWrites: LastWriteCache, timeOf: WriteTime): void {
  for (const time of topicTimesOf(step, timeOf)) lastWrites.advance(person, 'topicsWritten', time);
  if (replacesTopics(step.operation)) lastWrites.advance(person, 'topicsReplaced', step.time);
}
