import { PREFERENCES } from '../../rules/action-kinds.js';
import { unixSeconds } from '../../values/dates.js';
import type { WireOperation } from './shapes.js';

type Values = Record<string, unknown>;

export interface Profile {
  attributes: Values;
  /** The timestamp of each attribute's last update. */
  updatedAt: Record<string, number>;
  devices: Map<string, string>;
  /** Relationship attributes, by `<object type>/<object id>`. */
  relationships: Map<string, Values>;
  /** What the profile shows. `Workspace.activity` also keeps the activity of people who have since been deleted. */
  activity: Activity[];
}

export interface Activity {
  person: string;
  id?: string;
  name: string;
  timestamp?: number;
  attributes?: Values;
}

/** Such as `id:42` or `email:a@example.com`. */
const personKey = (identifiers: object) => Object.entries(identifiers).flat().join(':');
const objectKey = ({ object_type_id, object_id }: { object_type_id: string; object_id: string }) =>
  `${object_type_id}/${object_id}`;

/** What a Customer.io workspace holds after the operations it has accepted. */
export class Workspace {
  readonly people = new Map<string, Profile>();
  readonly objects = new Map<string, Values>();
  readonly activity: Activity[] = [];
  readonly suppressed = new Set<string>();
  private readonly activityIds = new Set<string>();

  private accepted: { operation: WireOperation; at: number }[] = [];

  /** Accepts an operation, to be applied at a later moment. */
  applyLater(operation: WireOperation, at: number): void {
    this.accepted.push({ operation, at });
  }

  /** Applies the accepted operations whose moment has come by `now`. Without `now`, it applies them all. */
  catchUp(now = Infinity): this {
    const due = this.accepted.filter(({ at }) => at <= now).sort((one, other) => one.at - other.at);
    this.accepted = this.accepted.filter(({ at }) => at > now);
    for (const { operation, at } of due) this.apply(operation, at);
    return this;
  }

  apply(operation: WireOperation, now = Date.now()): void {
    if (operation.type === 'object') {
      const key = objectKey(operation.identifiers);
      if (operation.action === 'identify')
        return void this.objects.set(key, update(this.objects.get(key), operation.attributes));
      for (const { relationships } of this.people.values()) relationships.delete(key);
      return void this.objects.delete(key);
    }
    if (operation.action === 'merge') return this.merge(personKey(operation.primary), personKey(operation.secondary));

    const key = personKey(operation.identifiers);
    if (this.suppressed.has(key)) return;
    switch (operation.action) {
      case 'identify': {
        const { _update, ...changes } = operation.attributes ?? {};
        if (_update === true && !this.people.has(key)) return;
        const { attributes, updatedAt } = this.profile(key);
        const time = operation.timestamp ?? unixSeconds(now);
        const newer = Object.entries(changes).filter(([name]) => time >= (updatedAt[name] ?? 0));
        for (const [name] of newer) updatedAt[name] = time;
        const device = personKey({ anonymous_id: operation.attributes?.anonymous_id });
        if (operation.attributes?.anonymous_id)
          for (const done of this.activity) if (done.person === device) done.person = key;
        return void update(attributes, Object.fromEntries(newer));
      }
      case 'suppress':
        this.suppressed.add(key);
        return void this.people.delete(key);
      case 'delete':
        return void this.people.delete(key);
      case 'event':
      case 'page':
      case 'screen': {
        const { id, name, timestamp, attributes } = operation;
        if (id && this.activityIds.has(id)) return;
        if (id) this.activityIds.add(id);
        const activity = { person: key, id, name, timestamp, attributes };
        if (!('anonymous_id' in operation.identifiers)) this.profile(key).activity.push(activity);
        return void this.activity.push(activity);
      }
      case 'add_device':
        return void this.profile(key).devices.set(operation.device.token, operation.device.platform);
      case 'delete_device':
        return void this.people.get(key)?.devices.delete(operation.device.token);
      case 'add_relationships':
        for (const { identifiers, relationship_attributes } of operation.cio_relationships) {
          const [object, { relationships }] = [objectKey(identifiers), this.profile(key)];
          this.objects.set(object, this.objects.get(object) ?? {});
          relationships.set(object, update(relationships.get(object), relationship_attributes));
        }
        return;
      case 'delete_relationships':
        for (const { identifiers } of operation.cio_relationships)
          this.people.get(key)?.relationships.delete(objectKey(identifiers));
    }
  }

  isUnsubscribed(identifiers: object): boolean {
    return this.people.get(personKey(identifiers))?.attributes.unsubscribed === true;
  }

  /** The primary gains whatever it lacks, and the secondary is deleted. A merge does nothing unless both exist. */
  private merge(primaryKey: string, secondaryKey: string): void {
    const [primary, secondary] = [this.people.get(primaryKey), this.people.get(secondaryKey)];
    if (!primary || !secondary || primary === secondary) return;
    for (const [name, value] of Object.entries(secondary.attributes)) {
      if (name in primary.attributes) continue;
      primary.attributes[name] = value;
      primary.updatedAt[name] = Math.max(primary.updatedAt[name] ?? 0, secondary.updatedAt[name] ?? 0);
    }
    primary.devices = new Map([...secondary.devices, ...primary.devices]);
    primary.relationships = new Map([...secondary.relationships, ...primary.relationships]);
    for (const activity of secondary.activity) primary.activity.push(Object.assign(activity, { person: primaryKey }));
    this.people.delete(secondaryKey);
  }

  private profile(key: string): Profile {
    const profile = this.people.get(key) ?? {
      attributes: {},
      updatedAt: {},
      devices: new Map(),
      relationships: new Map(),
      activity: [],
    };
    this.people.set(key, profile);
    return profile;
  }
}

function update(values: Values = {}, changes: Values = {}, isTopics = false): Values {
  for (const [name, value] of Object.entries(changes)) {
    // A dotted path sets one subscription topic, and keeps the others.
    const [, parent, rest] = isTopics || name.startsWith(`${PREFERENCES}.`) ? (/^([^.]+)\.(.+)$/.exec(name) ?? []) : [];
    if (parent && rest) values[parent] = update({ ...(values[parent] as Values) }, { [rest]: value }, true);
    else if (value === null || value === '') delete values[name];
    else values[name] = value;
  }
  return values;
}
