// Customer.io accepts an operation first and applies it later, in no promised order. So for a few seconds the operation
// is in flight, and a step whose result depends on which of the two is applied first has to wait.
import { optOutsIn, updatesPerson } from '../../customerio/consent.js';
import type { InFlight } from '../../store/ledger/last-writes.js';
import { unixSeconds } from '../../values/dates.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Entity, Step } from './steps.js';
import { writesTopics } from './topics.js';

/** Attributes are told apart by this much of their hash. If two collide, a step only waits when it need not. */
const HASH_PREFIX_LENGTH = 4;

const hashPrefixes = ({ attributes }: Step) => attributes.map(([, hash]) => hash.slice(0, HASH_PREFIX_LENGTH));

/** When the operations in flight for these entities that `matter` will all have been applied, if there are any. */
export function inFlightUntil(
  entities: readonly Entity[],
  lastWrites: LastWriteCache,
  matter: (sent: InFlight, entity: Entity) => boolean,
): number | undefined {
  let last = 0;
  for (const entity of entities)
    for (const sent of lastWrites.stateOf(entity).inFlight) if (matter(sent, entity)) last = Math.max(last, sent.until);
  return last > Date.now() ? last : undefined;
}

/**
 * Whether a step only adds to this person, so that it gives the same result before or after a merge into them. That holds
 * for activity, for an opt-out, for an `identify` that only links a device, and for another merge into them. So a stream of
 * aliases into one person is not sent one by one, and cannot hold up that person's opt-out.
 */
export function onlyAdds({ effect, operation, entities, attributes }: Step, entity: Entity): boolean {
  if (entity !== entities[0]) return false;
  if (effect === 'merge' || effect === 'activity') return true;
  return (
    effect === 'write' &&
    updatesPerson(operation) &&
    attributes.every(([name]) => name === 'unsubscribed' && operation.attributes?.unsubscribed === true)
  );
}

/** Whether the result would differ if Customer.io applied `step` before an operation that is in flight for `entity`. */
export function conflicts(step: Step, sent: InFlight, entity: Entity): boolean {
  if (sent.effect === 'delete') return true;
  if (sent.effect === 'create' && (step.effect === 'merge' || step.effect === 'updateOnly')) return true;
  if (step.effect === 'merge' || sent.effect === 'merge') return !(sent.onlyAdds && onlyAdds(step, entity));
  if (entity !== step.entities[0] || !sent.attributes || sent.values === step.values) return false;
  // Customer.io itself orders two updates of a person, if their timestamps differ. It gives an undated one the present.
  const timestamp =
    (optOutsIn(step.operation).length > 0 ? undefined : step.operation.timestamp) ?? unixSeconds(Date.now());
  if (sent.timestamp !== undefined && sent.timestamp < timestamp) return false;
  return hashPrefixes(step).some((hash) => sent.attributes?.includes(hash));
}

/** Call this before `recordWrites`, which would make it look as if the entities had existed already. */
export function recordInFlight(steps: readonly Step[], lastWrites: LastWriteCache, until: number): void {
  for (const step of steps) {
    for (const entity of step.entities) {
      const creates = step.effect !== 'updateOnly' && !lastWrites.exists(entity);
      const sent: InFlight = { until, effect: step.effect === 'merge' ? 'merge' : creates ? 'create' : 'write' };
      if (onlyAdds(step, entity)) sent.onlyAdds = true;
      if (entity === step.entities[0] && step.attributes.length > 0) {
        sent.attributes = hashPrefixes(step).join();
        // Any two changes of topics take turns. Customer.io may not compare an object's timestamp with a dotted name's.
        if (!writesTopics(step)) {
          sent.values = step.values;
          sent.timestamp = updatesPerson(step.operation) ? step.operation.timestamp : undefined;
        }
      }
      addInFlight(entity, sent, lastWrites);
    }
  }
}

/** Replaces an earlier operation of the same kind on the same attributes, so that a busy entity's list stays short. */
export function addInFlight(entity: Entity, sent: InFlight, lastWrites: LastWriteCache): void {
  const others = lastWrites
    .stateOf(entity)
    .inFlight.filter(
      (other) =>
        other.effect !== sent.effect || other.attributes !== sent.attributes || other.onlyAdds !== sent.onlyAdds,
    );
  lastWrites.update(entity, { inFlight: [...others, sent] });
}
