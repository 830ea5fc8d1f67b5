// Translates Athena's two kinds of time format to the kind that DuckDB's strftime and strptime take.
import { sqlText } from '../../../warehouse/sql/tokens.js';
import { literalOf, Unsupported, type Value } from '../translate/types.js';

const pairs = (text: string) => new Map(text.split(/\s+/).map((pair) => pair.split('=') as [string, string]));

/** For `date_format` and `date_parse`. */
const MYSQL =
  pairs(`%Y=%Y %y=%y %m=%m %c=%-m %M=%B %b=%b %d=%d %e=%-d %j=%j %W=%A %a=%a %x=%G %v=%V %H=%H %k=%-H %h=%I %I=%I
  %l=%-I %i=%M %s=%S %S=%S %f=%f %p=%p %T=%H:%M:%S %%=%%`).set('%r', '%I:%M:%S %p');

/** For `format_datetime` and `parse_datetime`. */
const JODA =
  pairs(`yyyy=%Y YYYY=%Y y=%Y Y=%Y yy=%y YY=%y M=%-m MM=%m MMM=%b MMMM=%B d=%-d dd=%d DDD=%j E=%a EE=%a EEE=%a EEEE=%A
  e=%u xxxx=%G ww=%V H=%-H HH=%H h=%-I hh=%I m=%-M mm=%M s=%-S ss=%S SSS=%g a=%p`);

function lookUp(specifiers: Map<string, string>, specifier: string): string {
  const found = specifiers.get(specifier);
  if (!found) throw new Unsupported(`its time formats have no ${specifier}`);
  return found;
}

export function fromMysqlFormat(format: Value): string {
  return literalOf(format, 'a format').replace(/%.?/gs, (specifier) => lookUp(MYSQL, specifier));
}

/** Text in quotes is literal, up to the end if they are never closed. Two quotes stand for one, inside them or outside. */
export function fromJodaFormat(format: Value): string {
  return literalOf(format, 'a format').replace(
    /''|'((?:''|[^'])*)'?|([a-zA-Z])\2*|%/g,
    (part, quoted?: string, letter?: string) =>
      letter ? lookUp(JODA, part) : (quoted ?? part).replaceAll("''", "'").replaceAll('%', '%%'),
  );
}

/** SQL that parses the first argument with a translated format. */
export function parseWith(format: string): string {
  // DuckDB fills in a missing year or AM differently, and also weeks, weekdays, days of the year and short years.
  if (!format.includes('%Y') || /%[yGVuaAfj]/.test(format) || /%-?I/.test(format) !== format.includes('%p'))
    throw new Unsupported('it parses only a full year, a month, a day, and a time with either 24 hours or AM and PM');
  // DuckDB would skip spaces, and take words such as "epoch".
  const shape = format.replace(/%-?([^%])|%?([^])/g, (_, specifier?: string, literal?: string) => {
    if (literal) return `\\Q${literal}\\E`;
    return 'bBp'.includes(String(specifier)) ? '[A-Za-z]+' : specifier === 'g' ? '\\d{1,3}' : '\\d+';
  });
  // Athena ignores case, and takes a month's full name or its short one for either specifier.
  const lower = format.replace(/%-?.|\p{Lu}/gu, (part) => (part.startsWith('%') ? part : part.toLowerCase()));
  const formats = ['%b', '%B'].map((month) =>
    sqlText(lower.replace(/%./g, (part) => (/b/i.test(part) ? month : part))),
  );
  const text = `require(regexp_full_match($1, ${sqlText(shape)}, 'i'), 'Invalid format: ' || $1, lower($1))`;
  return `strptime(${text}, [${formats.join()}])`;
}
