import { personPathsIn } from '../../rules/person-paths.js';
import { SOURCES } from '../../sources/source.js';
import { ARCHIVE_COLUMNS, SENDERS_PARTITION } from '../../store/archive/format.js';
import { DAY_MS, isoDay } from '../../values/dates.js';
import { UserError } from '../../values/faults.js';
import { placeholderPattern } from '../../values/identifiers.js';
import { findTables } from './tables.js';
import { readSelect, sqlName, sqlText } from './tokens.js';

export interface Model {
  /** What an error calls this SQL, such as `models/sessions.sql` or `The query`. */
  file: string;
  sql: string;
}

/** The user's models, and the settings that are written into compiled SQL. */
export interface Project {
  models: Record<string, Model>;
  /** The relay's Glue database. */
  database: string;
  personKeys: readonly string[];
  sessionMinutes: number;
  retentionDays: number;
}

/** Which events a query sees. */
export interface View {
  since?: Date;
  until?: Date;
  withoutBrowsers?: boolean;
}

export interface Compiled {
  sql: string;
  /** The models that the query reads, directly or not. Each comes after the models that it reads itself. */
  uses: string[];
  /** Whether the query reads `events` without going through `activity`. `since` and `until` do not limit such a read. */
  readsRaw: boolean;
}

const MAX_QUERY_BYTES = 262_144;

export function modelOf({ models }: Pick<Project, 'models'>, name: string): Model | undefined {
  return Object.hasOwn(models, name) ? models[name] : undefined;
}

/**
 * Replaces each model's name in a query with the model's SQL: `FROM sessions` becomes `FROM (SELECT …) "sessions"`.
 * The query itself is not wrapped in another, because Athena drops a subquery's `ORDER BY`. Each model is put on one
 * line, so that the line numbers in Athena's errors match the author's file. Pass `name` if the query is a model.
 */
export function compile(source: Model, project: Project, view: View = {}, name?: string): Compiled {
  const uses = new Set<string>();
  let readsRaw = false;
  const settings = settingsOf(project);

  /** `within` names the models that enclose this SQL, outermost first. */
  function expand({ file, sql }: Model, within: string[], inline: boolean): string {
    const tokens = readSelect(sql, file);
    const texts = tokens.map(({ text, word = '' }) => settings.get(word) ?? text);
    for (const { path, first, last, hasAlias } of findTables(tokens)) {
      const table = path.at(-1) ?? '';
      const isEvents = table === 'events' && (path.at(-2) ?? project.database) === project.database;
      const model = path.length === 1 ? modelOf(project, table) : undefined;
      if (!isEvents && path.length > 1) continue;
      if (!isEvents && !model)
        throw new UserError(
          `${file} reads "${table}", but there is no models/${table}.sql. Name a table of another database as database.table.`,
        );
      if (within.includes(table))
        throw new UserError(`The models form a cycle: ${[...within, table].join(' reads ')}.`);
      const body = model ? expand(model, [...within, table], true) : eventsIn(project, view, within);
      if (model) uses.add(table);
      else readsRaw ||= within.at(-1) !== 'activity';
      texts.fill('', first, last + 1)[first] = hasAlias ? `(${body})` : `(${body}) ${sqlName(table)}`;
    }
    const gapBefore = (index: number) => {
      const previous = tokens[index - 1];
      const gap = sql.slice(previous ? previous.at + previous.text.length : 0, tokens[index]?.at);
      return inline ? gap && ' ' : gap.replace(/[^\n]/g, ' ');
    };
    const whole = texts.map((text, index) => gapBefore(index) + text).join('');
    if (Buffer.byteLength(whole) > MAX_QUERY_BYTES)
      throw new UserError(`With its models, ${file} is over the 262,144 bytes that Athena allows.`);
    return whole;
  }
  return { sql: expand(source, name ? [name] : [], false), uses: [...uses], readsRaw };
}

const COLUMNS = Object.keys(ARCHIVE_COLUMNS).flatMap((key) => (key === 'sender' ? [] : sqlName(key.toLowerCase())));
const OWN_SOURCES = SOURCES.map(sqlText).join(', ');

/**
 * The subquery that replaces the `events` table, limited to the retention period and to the view. In it, a sender's event
 * has the sender's name as its `source`, where the table has the partition that all senders share.
 */
function eventsIn(
  { database, retentionDays }: Project,
  { since, until, withoutBrowsers }: View,
  within: string[],
): string {
  const isActivity = within.at(-1) === 'activity';
  // `day` is the day on which an event arrived. A sender's clock may be up to a day ahead, so reading starts a day before
  // `since`. An event can arrive any time after it happened, so `until` rules out no day.
  const firstDay = Math.max(Date.now() - retentionDays * DAY_MS, isActivity && since ? Number(since) - DAY_MS : 0);
  const conditions = [
    `day >= ${sqlText(isoDay(firstDay))}`,
    withoutBrowsers && "source <> 'browser'",
    // Here and not in activity.sql, so that a user's own copy of that model also leaves replays out.
    isActivity && 'replay IS NULL',
    isActivity && since && `createdat >= ${sqlText(since.toISOString())}`,
    isActivity && until && `createdat <= ${sqlText(until.toISOString())}`,
  ];
  const select = (source: string, where: string) =>
    `SELECT ${COLUMNS.join(', ')}, ${source}, day FROM ${sqlName(database)}.events WHERE ${[where, ...conditions].filter(Boolean).join(' AND ')}`;
  // A union and not a CASE, so that Athena still lists only the partitions that a condition on `source` leaves. NOT IN is
  // true of every sender, and shows the planner that a query for `source = 'smp'` can skip the second half.
  return [
    select('source', `source <> ${sqlText(SENDERS_PARTITION)}`),
    select('sender', `source = ${sqlText(SENDERS_PARTITION)} AND sender NOT IN (${OWN_SOURCES})`),
  ].join(' UNION ALL ');
}

/** SQL for a payload's user id: the first of the person keys in a rule's `data`, or else the first of the paths. */
function personKeyOf(personKeys: readonly string[]): string {
  const stepOf = (key: string) => (/^[A-Za-z_]\w*$/.test(key) ? `.${key}` : `["${key.replace(/["\\]/g, '\\$&')}"]`);
  const valueAt = (keys: string[]) =>
    `nullif(json_extract_scalar(payload, ${sqlText(`$${keys.map(stepOf).join('')}`)}), '')`;
  const spellings = new Set(
    personKeys.flatMap((key) => [key, key.replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)]),
  );
  const values = [
    ...Array.from(spellings, (key) => valueAt(['data', key])),
    // A sender's `data` is its whole payload.
    ...Array.from(spellings, (key) => `CASE WHEN source NOT IN (${OWN_SOURCES}) THEN ${valueAt([key])} END`),
    ...personPathsIn(personKeys).map(({ type, keys }) => {
      const isType = type.endsWith('*')
        ? `starts_with(type, ${sqlText(type.slice(0, -1))})`
        : `type = ${sqlText(type)}`;
      return `CASE WHEN ${isType} THEN ${valueAt(keys)} END`;
    }),
  ];
  return `coalesce(${(values.length > 0 ? values : ['NULL', 'NULL']).join(', ')})`;
}

// What `cleanIdentifier` removes from an id: these characters anywhere, and these spaces at its ends. They are listed
// because Athena's own `trim` keeps a no-break space, and its patterns have no class for all that is invisible.
const INVISIBLE =
  '[\\x00\u00ad\u034f\u0600-\u0605\u061c\u06dd\u070f\u0890\u0891\u08e2\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f' +
  '\u202a-\u202e\u2060-\u206f\u3164\ufe00-\ufe0f\ufeff\uffa0\ufff0-\ufffb\u{110bd}\u{110cd}\u{13430}-\u{1343f}' +
  '\u{1bca0}-\u{1bca3}\u{1d173}-\u{1d17a}\u{e0000}-\u{e0fff}]';
const SPACES =
  ' \t\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000';

/** The SQL that replaces each `relay_…` name in a model. */
function settingsOf({ personKeys, sessionMinutes }: Project): Map<string, string> {
  return new Map([
    ['relay_person_key', personKeyOf(personKeys)],
    ['relay_invisible', sqlText(INVISIBLE)],
    // Line breaks are written with chr(), to keep a model on one line.
    ['relay_spaces', `concat(${sqlText(SPACES)}, chr(10), chr(11), chr(12), chr(13))`],
    ['relay_placeholders', sqlText(placeholderPattern())],
    ['relay_session_minutes', `CAST(${sqlText(String(sessionMinutes))} AS bigint)`],
  ]);
}
