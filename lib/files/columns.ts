import type { ImportKind } from '../sources/commands.js';
import { UserError } from '../values/faults.js';
import { foldKey } from '../values/text.js';
import { MAX_COLUMNS } from './limits.js';
import type { HeaderRule } from './row.js';

export interface ColumnOptions {
  as: ImportKind;
  ignore?: string[];
  rename?: string[];
  dedupeBy?: string[];
}

export type Field =
  | 'userId'
  | 'anonymousId'
  | 'email'
  | 'cioId'
  | 'timestamp'
  | 'event'
  | 'groupId'
  | 'objectTypeId'
  | 'relationshipAttributes';

export interface Column {
  /** The column's name after --rename. */
  name: string;
  /** The field that the column fills. A column with no field becomes an attribute. */
  field?: Field;
  ignored: boolean;
  /** The column's position in the list given to --dedupe-by, or -1. */
  dedupePlace: number;
}

const OBJECT_FIELDS: Field[] = ['groupId', 'objectTypeId', 'userId', 'relationshipAttributes', 'timestamp'];

/** The fields that each kind of import reads. A row must fill at least one field of every list in `needs`. */
export const KINDS: Record<ImportKind, { fields: Field[]; needs: Field[][] }> = {
  people: { fields: ['userId', 'email', 'cioId', 'anonymousId', 'timestamp'], needs: [['userId', 'email', 'cioId']] },
  events: {
    fields: ['userId', 'email', 'anonymousId', 'event', 'timestamp'],
    needs: [['event'], ['userId', 'email', 'anonymousId']],
  },
  // An `email` among objects is the company's own, and must not create a person.
  objects: { fields: OBJECT_FIELDS, needs: [['groupId']] },
  relationships: { fields: [...OBJECT_FIELDS, 'email'], needs: [['groupId'], ['userId', 'email']] },
};

/** What each column of a file means. Names are compared in any case or spelling. */
export class Columns implements HeaderRule {
  readonly advice = '--rename OLD=NEW maps one.';
  /** Whether the file is Customer.io's own export, where the column `id` is the person's id. */
  private fromCustomerio = false;
  private readonly known = new Map<string, Column>();
  private readonly renames: [from: string, to: string][];

  constructor(private readonly options: ColumnOptions) {
    this.renames = (options.rename ?? []).map((pair) => {
      const [, from, to] = (pair.includes('=') ? /^([^=]+)=([^=]+)$/ : /^(.+):([^:]+)$/).exec(pair.trim()) ?? [];
      if (!from || !to) throw new UserError(`--rename takes OLD=NEW, not "${pair}".`);
      return [from.trim(), to.trim()];
    });
  }

  get(header: string): Column {
    const column = this.known.get(header) ?? this.describe(header.trim());
    // The cache is bounded, because each line of JSON can bring new keys.
    if (this.known.size < MAX_COLUMNS) this.known.set(header, column);
    return column;
  }

  reads(header: string): boolean {
    const { ignored, dedupePlace } = this.get(header);
    return !ignored || dedupePlace >= 0;
  }

  holdsIds(header: string): boolean {
    return this.get(header).field?.endsWith('Id') ?? false;
  }

  lacks(names: readonly string[]): string | undefined {
    // Accept a header that has only `id`, so that check() can suggest --rename id=userId.
    if (this.options.as === 'people' && names.some(isId)) return undefined;
    return this.missingFrom(names);
  }

  private missingFrom(names: readonly string[]): string | undefined {
    const fields = names.map((name) => this.get(name)).map(({ field, ignored }) => !ignored && field);
    return KINDS[this.options.as].needs
      .find((group) => !group.some((field) => fields.includes(field)))
      ?.filter((field) => field !== 'cioId')
      .join(' or ');
  }

  /** Throws if a header lacks a needed column, repeats one, or does not match the options. */
  check(names: readonly string[]): void {
    this.checkKeys(names);
    const lacking = this.missingFrom(names);
    if (lacking)
      throw new UserError(`There is no column for ${lacking}; the columns are: ${names.join(', ')}. ${this.advice}`);
    const used = names
      .map((name) => this.get(name))
      .flatMap(({ field, name, ignored }) => (ignored ? [] : (field ?? name)));
    const seen = new Set<string>();
    const repeated = used.find((name) => seen.has(name) || !seen.add(name));
    if (repeated !== undefined)
      throw new UserError(`Two columns both mean "${repeated}"; rename or remove one in the file.`);
  }

  /** The checks that also apply to JSON. Its rows may spell one key in different ways, so repeats are allowed here. */
  checkKeys(names: readonly string[]): void {
    const { as, ignore = [], dedupeBy = [] } = this.options;
    const present = new Set(names.flatMap((name) => [name, this.get(name).name]).map(foldKey));
    // A mistyped --ignore would send the column that the user meant to leave out.
    const unknown = [...ignore, ...dedupeBy, ...this.renames.map(([from]) => from)].find(
      (name) => !present.has(foldKey(name)),
    );
    if (unknown !== undefined)
      throw new UserError(`There is no column "${unknown}"; the columns are: ${names.join(', ')}.`);
    if (as !== 'people') return;

    this.fromCustomerio = present.has('cioid') && !present.has('userid');
    this.known.clear();
    const id = names.find(
      (header) => isId(this.get(header).name) && !this.get(header).field && !this.get(header).ignored,
    );
    if (id === undefined) return;
    throw new UserError(
      `As an attribute, "${id}" would change each person's id in Customer.io. If it holds their ids, pass --rename ${id}=userId; if not, --ignore ${id}.`,
    );
  }

  private describe(header: string): Column {
    const { as, ignore = [], dedupeBy = [] } = this.options;
    const name = this.renames.find(([from]) => foldKey(from) === foldKey(header))?.[1] ?? header;
    const isThis = (other: string) => [foldKey(header), foldKey(name)].includes(foldKey(other));
    return {
      name: as === 'people' && foldKey(name) === 'unsubscribed' ? 'unsubscribed' : name,
      field:
        this.fromCustomerio && isId(name)
          ? 'userId'
          : KINDS[as].fields.find((field) => foldKey(field) === foldKey(name)),
      // Customer.io sets _created_in_customerio_at itself.
      ignored: name === '' || ignore.some(isThis) || name === '_created_in_customerio_at',
      dedupePlace: dedupeBy.findIndex(isThis),
    };
  }
}

const isId = (name: string) => name.trim().toLowerCase() === 'id';
