import { LIMITS } from '../../customerio/limits.js';
import { createPeopleFinder, type FindPeople } from '../../rules/people.js';
import { personPathsIn } from '../../rules/person-paths.js';
import { matchesType } from '../../rules/rule.js';
import { truncate } from '../../rules/truncate.js';
import { dataIn } from '../../sources/parse.js';
import { isSender, isTracking } from '../../sources/source.js';
import { personKeysIn } from '../../stack/outputs.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { UserError } from '../../values/faults.js';
import type { Identifier } from '../../values/identifiers.js';
import { tryJson } from '../../values/json.js';
import { foldKey } from '../../values/text.js';
import { holdsEvent, visitEvents, type ArchiveFilters } from '../archive/scan.js';
import type { Connection } from '../connection.js';
import { access, listFields, literal, toSchema } from './print.js';
import { Shape, type Room } from './shape.js';

export interface Scaffold {
  /** A JavaScript expression in `z`. */
  schema: string;
  rule: string;
  /** How many events it was drawn from. */
  events: number;
  fields: ReturnType<typeof listFields>;
  /** Whether the payloads had too many fields, or nested too deep, for all to be listed. The schema lets those pass. */
  cut: boolean;
}

const MAX_FIELDS = 2000;
const CUT_NOTE = '  // The payloads had too many fields, or nested too deep. The schema leaves some unchecked.\n';

/** A rule for a type of event, with a schema drawn from every archived payload of that type. */
export async function scaffold(relay: Connection, type: string, filters: ArchiveFilters = {}): Promise<Scaffold> {
  const draft = new RuleDraft(personKeysIn(relay.outputs));
  await visitEvents(relay, { ...filters, type: [type] }, (records) => {
    for (const record of records.filter(holdsEvent)) draft.addRecord(record);
  });
  const result = draft.toScaffold(type);
  if (result.events > 0) return result;
  throw new UserError(
    `The archive has no readable event of type ${type}; "smp-relay events types" lists those that it has.`,
  );
}

/**
 * A schema for a tracking call. It covers only the properties and traits, which the app chose. The other fields differ
 * from one SDK to the next.
 */
function toCallSchema({ fields, count }: Shape): string {
  const chosen = ['properties', 'traits'].flatMap((name) => {
    const field = fields.get(name);
    return field
      ? `    ${name}: ${toSchema(field, '    ').replaceAll('z.object(', 'z.looseObject(')}${field.count < count ? '.optional()' : ''},\n`
      : [];
  });
  return chosen.length > 0 ? `TrackingCall.extend({\n${chosen.join('')}  })` : 'TrackingCall';
}

/** Collects the payloads of one event type, and writes a rule whose schema accepts them all. */
export class RuleDraft {
  private readonly shape = new Shape();
  private readonly find: FindPeople;
  private readonly room: Room;
  /** Whether a rule's `data` is the whole payload, and not the payload's own `data`. */
  private dataIsPayload = false;

  constructor(
    private readonly personKeys: readonly string[],
    maxFields: number = MAX_FIELDS,
  ) {
    this.room = { shapes: maxFields, cut: false };
    this.find = createPeopleFinder(personKeys);
  }

  addRecord({ source, type, payload }: Pick<ArchiveRecord, 'source' | 'type' | 'payload'>): void {
    const json = tryJson(payload ?? '');
    this.dataIsPayload = isSender(source) || isTracking(source);
    this.add(dataIn(source, json), this.find(json, type));
  }

  add(data: unknown, people: Identifier[] = this.find(data)): void {
    this.shape.add(data, new Set(people.map(({ value }) => value)), this.room);
  }

  toScaffold(type: string): Scaffold {
    this.shape.foldMaps(this.room);
    const { shape } = this;
    const { cut } = this.room;
    const person = this.person(type);
    const name = literal(truncate(type.replace(/[^\p{L}\p{N}]+/gu, '_'), LIMITS.eventNameBytes));
    const isCall = /^(server|browser)\./.test(type) && shape.fields.has('type');
    const actions = isCall
      ? 'forward(data)'
      : person
        ? `[track(${person}, ${name})]`
        : '[\n    // Its actions go here, such as upsertObject({ type: 1, id: data.id }, { name: data.name }).\n  ]';
    const schema = isCall ? toCallSchema(shape) : toSchema(shape, '  ');
    const rule = `on(\n  ${literal(type)},\n${cut ? CUT_NOTE : ''}  ${schema},\n  ({ data }) => ${actions},\n)`;
    return { schema: toSchema(shape), rule, events: shape.count, fields: listFields(shape), cut };
  }

  /** Code that identifies the person, such as `{ id: data.testerId }`, if every event had such a field. */
  private person(type: string): string | undefined {
    const atTop = (name: string) =>
      [...this.shape.fields.keys()].filter((key) => foldKey(key) === foldKey(name)).map((key) => [key]);
    const paths = personPathsIn(this.personKeys)
      .filter((path) => matchesType(path.type, type) && (this.dataIsPayload || path.keys[0] === 'data'))
      .map(({ keys }) => keys.slice(this.dataIsPayload ? 0 : 1));
    const id = [...this.personKeys.flatMap(atTop), ...paths].find((keys) =>
      alwaysHolds(this.shape, keys, ['string', 'number']),
    );
    const email = atTop('email').find((keys) => alwaysHolds(this.shape, keys, ['string']));
    return id ? `{ id: ${access(id)} }` : email && `{ email: ${access(email)} }`;
  }
}

/** Whether every value that a shape was drawn from had one of these kinds of value at a path. */
function alwaysHolds(
  { fields, objects, count, items, kinds }: Shape,
  [key, ...rest]: string[],
  allowed: string[],
): boolean {
  if (key === undefined) return !items && objects === 0 && [...kinds].every((kind) => allowed.includes(kind));
  const field = fields.get(key);
  return objects === count && field?.count === count && alwaysHolds(field, rest, allowed);
}
