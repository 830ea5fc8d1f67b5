// What Customer.io should hold after some actions, as flat facts. It shares no code with the relay.

const who = ({ person }) => `person:${person.id}`;
const what = ({ object }) => `object:${object.id}`;
const link = (action) =>
  `${who(action)} ${action.object ? what(action) : `device:${action.token ?? action.device.token}`}`;

const TOPICS = 'cio_subscription_preferences';
/** An attribute as flat entries, of which an object of topics has one for each topic. */
const flat = ([name, value]) =>
  name === TOPICS
    ? Object.entries(value.topics).map(([topic, choice]) => [`${TOPICS}.topics.${topic}`, choice])
    : [[name, value]];

/** The entity that an action removes, if it removes one. */
export function removedBy(action) {
  return { deletePerson: who, deleteObject: what, unrelate: link, removeDevice: link }[action.kind]?.(action);
}

/** The entities that an action writes, its own first. */
export function writtenBy(action) {
  const all = {
    identify: [who],
    unsubscribe: [who],
    upsertObject: [what],
    relate: [link, who, what],
    addDevice: [link, who],
  };
  return (all[action.kind] ?? []).map((name) => name(action));
}

/** Applies actions in the order given. Activity with a `bought` attribute is a fact too. `shells` exist only because of a relationship or device that has since gone. */
export function applyInOrder(actions) {
  const facts = new Map<string, unknown>();
  const ownWrites = new Set<string>();
  for (const given of actions) {
    // A merge gives the primary whatever it lacks, and then deletes the secondary. It needs them both.
    const action = given.kind === 'merge' ? { kind: 'deletePerson', person: given.secondary } : given;
    if (given.kind === 'merge') {
      const [from, to] = [who(action), who({ person: given.primary })];
      if (!facts.has(from) || !facts.has(to)) continue;
      const before = new Map(facts);
      for (const [fact, value] of [...before].filter(([each]) => each.startsWith(`${from} `))) {
        const moved = fact.replace(from, to);
        // A relationship or a device moves whole, or not at all.
        if (!before.has(moved.split(' ', 2).join(' '))) facts.set(moved, value);
      }
    }
    if (action.attributes?._update && !facts.has(who(action))) continue;
    const removed = removedBy(action)?.split(' ');
    for (const fact of removed ? facts.keys() : []) {
      if (!removed.every((part) => fact.split(' ').includes(part))) continue;
      facts.delete(fact);
      ownWrites.delete(fact);
    }
    const [entity, ...owners] = action.kind === 'track' ? [who(action)] : writtenBy(action);
    if (!entity) continue;
    for (const each of [entity, ...owners]) facts.set(each, true);
    ownWrites.add(entity);
    if (action.attributes?.bought) facts.set(`${entity} bought:${action.attributes.bought}`, true);
    const values = { unsubscribe: { unsubscribed: true }, addDevice: { platform: action.device?.platform }, track: {} };
    if (action.attributes?.[TOPICS])
      for (const fact of facts.keys()) if (fact.startsWith(`${entity} .${TOPICS}`)) facts.delete(fact);
    for (const [name, value] of Object.entries(values[action.kind] ?? action.attributes ?? {}).flatMap(flat)) {
      if (value === null) facts.delete(`${entity} .${name}`);
      else if (name !== '_update') facts.set(`${entity} .${name}`, value);
    }
  }
  const linked = new Set([...facts.keys()].filter((fact) => fact.includes(' ')).flatMap((fact) => fact.split(' ')));
  const shells = new Set(
    [...facts.keys()].filter((fact) => !fact.includes(' ') && !ownWrites.has(fact) && !linked.has(fact)),
  );
  return { facts, shells };
}

export function factsIn({ people, objects }) {
  const facts = new Map<string, unknown>();
  const add = (entity, values) => {
    facts.set(entity, true);
    for (const [name, value] of Object.entries(values).flatMap(flat)) facts.set(`${entity} .${name}`, value);
  };
  for (const [key, values] of objects) add(`object:${key.split('/')[1]}`, values);
  for (const [key, { attributes, devices, relationships, activity }] of people) {
    const person = key.replace('id:', 'person:');
    add(person, attributes);
    for (const each of activity)
      if (each.attributes?.bought) facts.set(`${person} bought:${each.attributes.bought}`, true);
    for (const [token, platform] of devices) add(`${person} device:${token}`, { platform });
    for (const [object, values] of relationships) add(`${person} object:${object.split('/')[1]}`, values);
  }
  return facts;
}

/**
 * The facts in which Customer.io differs from applying `actions`, which come oldest first. `excused` are the removals
 * that came after a newer write had been delivered: what they would have removed may stay.
 */
export function differences(actual: Map<string, unknown>, actions, excused: Set<unknown>) {
  const { facts, shells } = applyInOrder(actions);
  // Any older value may be the one that stayed, since a later one of them may have come after the removal.
  const lenient = applyInOrder(actions.filter((action) => !excused.has(action)).map(withoutNulls)).facts;
  const mayStay = (fact) =>
    lenient.has(fact) &&
    [...excused].some((action) =>
      removedBy(action)
        .split(' ')
        .every((part) => fact.split(' ').includes(part)),
    );
  return [...new Set([...facts.keys(), ...actual.keys()])].filter((fact) => {
    if (facts.has(fact)) return facts.get(fact) !== actual.get(fact) && !shells.has(fact);
    // An object of topics that comes late resets nothing.
    return !mayStay(fact) && !fact.includes(TOPICS);
  });
}

const withoutNulls = (action) => ({
  ...action,
  attributes: Object.fromEntries(Object.entries(action.attributes ?? {}).filter(([, value]) => value !== null)),
});

/** Whether a replay must hold an action back, unless it was told otherwise. */
export const isDestructive = (action) =>
  !!removedBy(action) || ['merge', 'unsubscribe'].includes(action.kind) || 'unsubscribed' in (action.attributes ?? {});
