import { readErasableId } from '../customerio/arguments.js';
import { messageOf, UserError } from '../values/faults.js';
import { asZeroUuid, cleanIdentifier, type Identifier } from '../values/identifiers.js';
import { foldKey } from '../values/text.js';
import { emailCell, idCell, isBlank, present } from './cells.js';
import { openInput, type Warn } from './input.js';
import { openRows } from './open-rows.js';
import { whereIs, type BadRow, type HeaderRule, type Row, type Rows } from './row.js';
import { firstLines, FOOTER } from './table.js';
import { DAMAGED, readLines, type TextFile } from './text.js';

export interface IdentifierOptions {
  id?: string[];
  email?: string[];
  file?: string;
  sheet?: string;
}

type Kind = 'id' | 'email' | 'cio_id';

const COLUMNS = new Map<string, Kind>([
  ['id', 'id'],
  ['userid', 'id'],
  ['cioid', 'cio_id'],
  ['email', 'email'],
  ['emailaddress', 'email'],
]);
/** Used only if the file has none of COLUMNS. Beside one of those, they may hold a company's id or another system's. */
const FALLBACKS = ['testerid', 'customerid', 'personid'];
const isKnown = (name: string) => COLUMNS.has(foldKey(name)) || FALLBACKS.includes(foldKey(name));

const HEADER: HeaderRule = {
  lacks: (names) => (names.some(isKnown) ? undefined : 'userId or email'),
  advice: 'Nothing was erased; rename the column in the file.',
  reads: isKnown,
  holdsIds: isKnown,
};

const refuse = (where: string, why: string) => new UserError(`Nothing was erased. ${where}: ${why}`);

/** Collects the people to erase from the flags and the file. Erasing cannot be undone, so one bad entry stops it before it starts. */
export async function readIdentifiers(
  { id = [], email = [], file, sheet }: IdentifierOptions,
  warn: Warn,
): Promise<Identifier[]> {
  if (sheet !== undefined && file === undefined) throw new UserError('--sheet needs a workbook; name one with --file.');
  const identifiers = [
    ...id.map((value) => checked('id', '--id', () => value)),
    ...email.map((value) => checked('email', '--email', () => emailCell('the email', value))),
    ...(file === undefined ? [] : await readFile(file, sheet, warn)),
  ];
  if (identifiers.length === 0) throw new UserError('Name whom to erase with --id, --email or --file.');
  return identifiers;
}

function checked(kind: Kind, where: string, read: () => string): Identifier {
  try {
    return { kind, value: readErasableId(`the ${kind}`, read()) };
  } catch (error) {
    throw refuse(where, messageOf(error));
  }
}

/** The kind of identifier in each column that is to be used, by its folded name. */
function chooseColumns(headers: string[], file: string): Map<string, Kind> {
  const names = headers.map(foldKey).filter(Boolean);
  const chosen = new Map([...COLUMNS].filter(([name]) => names.includes(name)));
  if (chosen.size === 0) {
    const fallbacks = FALLBACKS.filter((name) => names.includes(name));
    if (fallbacks.length > 1) throw refuse(file, "rename the column that holds people's ids to userId");
    return new Map(fallbacks.map((name) => [name, 'id']));
  }
  // Beside other columns, `id` may well number the rows, and erasing by it would delete strangers.
  if (names.includes('userid')) chosen.delete('id');
  else if (chosen.has('id') && names.length > 1 && !chosen.has('cioid'))
    throw new UserError(
      `Nothing was erased. In ${file}, rename "id" to userId if it holds people's ids, and otherwise remove it.`,
    );
  return chosen;
}

async function readFile(path: string, sheet: string | undefined, warn: Warn): Promise<Identifier[]> {
  const input = await openInput(path);
  const identifiers: Identifier[] = [];
  const unused = new Set<string>();
  try {
    const rows = await openRows(input, HEADER, { warn, sheet, asList });
    rows.warnings?.forEach((warning) => warn(warning));
    for await (const some of rows.read()) {
      for (const row of some) {
        const where = whereIs(rows, row);
        if ('fault' in row) throw refuse(where, row.fault);
        const chosen = chooseColumns(
          row.cells.map(([name]) => name),
          rows.name,
        );
        const found = row.cells.flatMap(([name, cell]) => {
          const [kind, value] = [chosen.get(foldKey(name)), present(cell, row.typed)];
          if (!kind && FALLBACKS.includes(foldKey(name))) unused.add(name);
          if (!kind || value === undefined || (isBlank(value) && !asZeroUuid(value))) return [];
          return checked(kind, where, () => (kind === 'email' ? emailCell : idCell)(`the ${kind}`, value));
        });
        if (found.length === 0) throw refuse(where, 'it has no userId or email');
        identifiers.push(...found);
      }
    }
  } finally {
    await input.handle.close();
  }
  for (const name of unused) warn(`Not using the column "${name}"; rename it to userId if it holds people's ids.`);
  return identifiers;
}

const HEADER_WORD = /(^|[\s_.-])(ids?|uid|uuid|key|e-?mails?|users?|customers?|testers?|person|people|identifiers?)$/i;

/** Reads one id or email a line. Refuses a first line that looks like a header, so that it is not erased as an id. */
async function asList(file: TextFile): Promise<Rows | undefined> {
  const head = (await firstLines(file)).map((line) => line.trim().replace(/^"(.*)"$/, '$1')).filter(Boolean);
  if (head.some((line) => line.split(/[,;\t|]/).some(isKnown))) return undefined;
  const [first = '', ...others] = head;
  const isWord = (line: string) => !/[\d@]/.test(line);
  if (
    isWord(first) &&
    (HEADER_WORD.test(first) || /[a-z]I[dD]$/.test(first) || (others.length > 0 && !others.some(isWord)))
  )
    throw refuse(
      file.name,
      `"${first}" looks like a header. Rename it to userId or email; or, if it is an id, put userId above it`,
    );

  async function* read(): AsyncGenerator<(Row | BadRow)[]> {
    let line = 0;
    for await (const lines of readLines(file)) {
      yield lines.flatMap((text): (Row | BadRow)[] => {
        const value = text.trim().replace(/^"(.*)"$/, '$1');
        if (++line && (value === '' || FOOTER.test(value))) return [];
        if (file.damaged && value.includes('\uFFFD')) return [{ line, fault: DAMAGED }];
        if (/[\s,;]/.test(cleanIdentifier(value)))
          return [{ line, fault: 'give one id or email a line, or a header with userId and email' }];
        return [{ line, typed: false, cells: [[value.includes('@') ? 'email' : 'userId', value]] }];
      });
    }
  }
  return { name: file.name, size: file.bytes, read };
}
