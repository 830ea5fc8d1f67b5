import { isConsent, optOutsIn, replacesTopics, updatesPerson } from '../../customerio/consent.js';
import { isTopic, PREFERENCES } from '../../rules/action-kinds.js';
import { isNewer, isSameEvent, latest, millisecondsOf, toEventTime, type EventTime } from '../../values/event-time.js';
import { overwrittenBy, without } from './attributes.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Entity, Step } from './steps.js';
import { findResets, recordTopics } from './topics.js';
import { isOpen } from './waiting.js';

/** Whether a step, taken to be of this time, would write to something that a newer event has deleted. */
type IsDeleted = (step: Step, time: EventTime) => boolean;

/**
 * Takes out of each open step whatever a newer event has written or deleted, or is about to write in this batch. `steps` come
 * oldest first. Gives, for each step that left attributes to newer steps of this batch, those newer steps.
 */
export function keepNewest(steps: readonly Step[], lastWrites: LastWriteCache): Map<Step, Step[]> {
  const deletedByOwnEvent = findDeletedByOwnEvent(steps);
  const isDeleted: IsDeleted = (step, time) => deletedByOwnEvent.has(step) || isCutOff(step, time, lastWrites);
  const writes = steps.filter((step) => step.effect !== 'delete' && isOpen(step));
  // A step that an earlier attempt sent still beats the steps that come before it in its own event.
  const rivals = steps.filter((step) => isOpen(step) || step.result === 'sent');
  const resets = findResets(rivals, lastWrites, (step, name, hash) => writeTimeOf(step, name, hash, lastWrites));
  const winners = findWinners(rivals, resets, isDeleted, lastWrites);

  const replacedBy = new Map<Step, Step[]>();
  for (const step of writes) {
    const winnerOf = (hash: string) => winners.get(step.entities[0]?.key + hash)?.step;
    // A step that has only dotted names does not ask to go as an object, and so cannot lose `PREFERENCES`.
    const lost = step.attributes.filter(
      ([name, hash]) => winnerOf(hash) !== step && (name !== PREFERENCES || replacesTopics(step.operation)),
    );
    const newer = lost.flatMap(([name, hash]) => {
      const winner = winnerOf(hash) ?? (isTopic(name) ? resets.get(step.entities[0]?.key ?? '') : undefined);
      return winner && winner !== step && !hasNewerWrite(step, hash, step.time, lastWrites) ? winner : [];
    });
    if (lost.length > 0) removeAttributes(step, lost);
    if (isDeleted(step, step.time)) {
      if (step.attributes.length === 0) step.result = 'superseded';
    } else if (lost.length > 0) {
      const isEmpty = Object.keys(step.operation.attributes ?? {}).length === 0;
      if (isEmpty && !createsPerson(step, newer, lastWrites)) step.result = 'superseded';
      replacedBy.set(step, newer);
    }
  }
  return replacedBy;
}

/** The steps whose entity a later action of the same event has deleted. */
function findDeletedByOwnEvent(steps: readonly Step[]): Set<Step> {
  const deleted = new Set<string>();
  const found = new Set<Step>();
  for (const step of steps.toReversed()) {
    if (step.effect === 'delete' && step.result) deleted.add(step.job.key + step.entities[0]?.key);
    else if (deleted.size > 0 && step.entities.some(({ key }) => deleted.has(step.job.key + key))) found.add(step);
  }
  return found;
}

/** Whether the ledger shows that one of the step's entities was deleted, or merged away, after `time`. */
function isCutOff(step: Step, time: EventTime, lastWrites: LastWriteCache): boolean {
  const { job, effect, entities, originalEntities } = step;
  // A merge deletes its secondary person. So, like a delete, it is superseded by a newer write of that person.
  if (effect === 'merge' && entities[1] && isNewer(lastWrites.of(entities[1]).written, time)) return true;
  const isOfPerson = ({ deletion }: Entity) => deletion.kind === 'deletePerson';
  if (!originalEntities.every(isOfPerson) && wasNewerBeforeMerge(step, 'cutoff', time, lastWrites)) return true;
  // A redirected step became its new person's only at the merge. An earlier delete of that person did not touch it.
  const belongsToPersonSince = latest(originalEntities.at(-1)?.mergedAt, time);
  return entities.some((entity) => {
    const { cutoff, written } = lastWrites.of(entity);
    // A replay that holds back its event's own delete must not bring the entity back with the event's other actions.
    const undoesOwnDelete =
      job.envelope.replay?.destructive === false && isSameEvent(cutoff, time) && !isSameEvent(written, time);
    return isNewer(cutoff, isOfPerson(entity) ? belongsToPersonSince : time) || undoesOwnDelete;
  });
}

/** Whether the ledger has a newer write of one of the step's attributes. */
function hasNewerWrite(step: Step, hash: string, time: EventTime, lastWrites: LastWriteCache): boolean {
  const [entity] = step.entities;
  const last = entity && lastWrites.of(entity)[hash];
  // This event wrote the attribute before its person was merged, and the merge let the primary keep their own value.
  const lostInMerge =
    !!last &&
    !isSameEvent(last, time) &&
    step.originalEntities.some((each) => isSameEvent(lastWrites.of(each)[hash], time));
  return isNewer(last, time) || lostInMerge || wasNewerBeforeMerge(step, hash, time, lastWrites);
}

/** For a redirected step: whether its original entity has a newer last-write time of this name, from before the merge. */
export function wasNewerBeforeMerge(
  { originalEntities }: Step,
  name: string,
  time: EventTime,
  lastWrites: LastWriteCache,
): boolean {
  return originalEntities.some((entity) => {
    const last = lastWrites.of(entity)[name];
    return isNewer(last, time) && !isNewer(last, entity.mergedAt);
  });
}

/** The step that gets to write each attribute, by entity key and attribute hash. There is none if the ledger has a newer write. */
function findWinners(
  steps: readonly Step[],
  resets: Map<string, Step>,
  isDeleted: IsDeleted,
  lastWrites: LastWriteCache,
) {
  const winners = new Map<string, { step: Step; time: EventTime }>();
  for (const step of steps) {
    const [entity] = step.entities;
    for (const [name, hash] of step.attributes) {
      const time = writeTimeOf(step, name, hash, lastWrites);
      if (!entity || isDeleted(step, time) || hasNewerWrite(step, hash, time, lastWrites)) continue;
      if (isRedirectedOptIn(step, name)) continue;
      // To win `PREFERENCES` is to go as a whole object. Any other topic loses to a newer object that did so.
      const reset = resets.get(entity.key);
      if (name === PREFERENCES && step !== reset) continue;
      if (isTopic(name) && [reset?.time, lastWrites.of(entity).topicsReplaced].some((each) => isNewer(each, time)))
        continue;
      if (!isNewer(winners.get(entity.key + hash)?.time, time)) winners.set(entity.key + hash, { step, time });
    }
  }
  return winners;
}

/** A merge keeps the primary's opt-outs, which the relay may not know of. So a redirected step may only add to them. */
function isRedirectedOptIn({ originalEntities, operation }: Step, name: string): boolean {
  return (
    originalEntities.length > 0 && updatesPerson(operation) && isConsent(name) && !optOutsIn(operation).includes(name)
  );
}

function removeAttributes(step: Step, lost: Step['attributes']): void {
  const names = new Set(lost.map(([name]) => name));
  step.operation = { ...step.operation, attributes: without(step.operation, names) };
  // `PREFERENCES` stays for as long as any topic does, so that the step takes its turn with other changes of topics.
  const left = overwrittenBy(step.operation);
  step.attributes = step.attributes.filter(([name]) => (name === PREFERENCES ? left.includes(name) : !names.has(name)));
}

/** An `identify` that has lost all its attributes to `_update`s is still needed, since those create nobody. */
function createsPerson({ operation, effect, entities }: Step, newer: Step[], lastWrites: LastWriteCache): boolean {
  const exists =
    entities.some((entity) => lastWrites.of(entity).written) || newer.some((step) => step.effect === 'write');
  return operation.kind === 'identify' && effect === 'write' && !exists;
}

/** The time of one attribute's write. It is the event's time, except for an imported opt-out, which always wins. */
function writeTimeOf(
  { job, operation, entities: [entity], time }: Step,
  name: string,
  hash: string,
  lastWrites: LastWriteCache,
): EventTime {
  if (job.envelope.source !== 'import' || !optOutsIn(operation).includes(name) || !entity) return time;
  const { [hash]: last, cutoff } = lastWrites.of(entity);
  if (last && isSameEvent(last, time)) return last;
  const newest = Math.max(Number(job.envelope.receivedAt), millisecondsOf(last) + 1, millisecondsOf(cutoff) + 1);
  return toEventTime(newest, newest, job.key);
}

/** Updates the last-write times as if Customer.io had accepted these steps. */
export function recordWrites(steps: readonly Step[], lastWrites: LastWriteCache): void {
  const timeOf = (step: Step, name: string, hash: string) => writeTimeOf(step, name, hash, lastWrites);
  for (const step of steps) {
    const { effect, time, entities } = step;
    const [entity, secondary] = entities;
    if (!entity) continue;
    if (effect === 'activity') lastWrites.advance(entity, 'activity', time);
    else if (effect === 'merge' && secondary) recordMerge(entity, secondary, time, lastWrites);
    else if (effect !== 'updateOnly') for (const each of entities) lastWrites.advance(each, 'written', time);
    recordTopics(step, entity, lastWrites, timeOf);
    const times = step.attributes.map(([name, hash]): [string, EventTime] => [
      hash,
      latest(lastWrites.of(entity)[hash], timeOf(step, name, hash)),
    ]);
    if (times.length > 0) lastWrites.set(entity, Object.fromEntries(times));
  }
}

function recordMerge(primary: Entity, secondary: Entity, time: EventTime, lastWrites: LastWriteCache): void {
  const { cutoff, minTimestamp } = lastWrites.of(secondary);
  lastWrites.set(secondary, { cutoff: latest(cutoff, time), written: undefined });
  // The attributes that move to the primary may keep the timestamps that Customer.io gave them.
  if (minTimestamp) lastWrites.advance(primary, 'minTimestamp', minTimestamp);
}
