import { sqlText } from '../../../warehouse/sql/tokens.js';
import { cast } from '../translate/casts.js';
import {
  DOUBLE,
  coerce,
  isInteger,
  isNumber,
  literalOf,
  Unsupported,
  VARCHAR,
  type Value,
} from '../translate/types.js';
import type { Definitions, Helpers } from './definitions.js';

/** What Java calls white space. It leaves out the spaces that do not break a line. */
const SPACES = sqlText(
  ' \t\n\v\f\r\x1c\x1d\x1e\x1f\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2008\u2009\u200a\u2028\u2029\u205f\u3000',
);
// The letters that gained a second case in Unicode 16, which Trino has and DuckDB does not. Most are of the Garay script.
const garay = (first: number) => String.fromCodePoint(...Array.from({ length: 22 }, (_, index) => first + index));
const NEW_SMALL = sqlText(`\u019b\u0264\u1c8a\ua7cd\ua7db${garay(0x10d70)}`);
const NEW_CAPITAL = sqlText(`\ua7dc\ua7cb\u1c89\ua7cc\ua7da${garay(0x10d50)}`);
const SPLIT = "string_split($1, require($2 <> '', 'The delimiter may not be empty', $2))";
const substring = (rest: string) => `if($2 = 0 OR -$2 > length($1), left($1, 0), substring($1, $2${rest}))`;
const pad = (name: string) =>
  `require($2 >= 0 AND $3 <> '', 'Invalid length or padding', ${name}($1, CAST($2 AS integer), $3))`;

/** Java's `String.format`, for a plain `%s`, and for `%d` and `%f` with a precision and either a width or commas. */
function format(template: Value, ...values: Value[]): string {
  return literalOf(template, 'the format')
    .split(/(%[^a-z%]*[a-z%]?)/i)
    .map((piece, index) =>
      index % 2 === 0 || piece === '%%' ? sqlText(piece.replace('%%', '%')) : formatOne(piece, values.shift()),
    )
    .join(' || ');
}

function formatOne(specifier: string, value?: Value): string {
  if (value && specifier === '%s' && !value.type.name.startsWith('timestamp'))
    return `coalesce(${cast(value, VARCHAR).sql}, 'null')`;
  const [, flags = '', precision = '6', kind] = /^%(,|\d*)(?:\.(\d+)(?=f))?([df])$/.exec(specifier) ?? [];
  if (!value || !isNumber(value.type) || kind !== (isInteger(value.type) ? 'd' : 'f'))
    throw new Unsupported(`its format() has no ${specifier} for that argument`);
  const number = value.type.name === 'real' ? coerce(value, DOUBLE) : value.sql;
  // Java applies the precision and the width to the word "null" too.
  const forNull = (kind === 'f' ? 'null'.slice(0, Number(precision)) : 'null').padStart(parseInt(flags) || 0);
  return `coalesce(js_format_number(${number}, '${flags}', ${kind === 'f' ? precision : 0}), '${forNull}')`;
}

export const TEXT: Definitions = {
  'concat(varchar, varchar...) varchar': (...texts) => texts.map((_, index) => `$${index + 1}`).join(' || '),
  'concat_ws(varchar, varchar...) varchar': 'concat_ws($*)',
  'LIKE(varchar, varchar) boolean': '$1 LIKE $2',
  'LIKE(varchar, varchar, varchar) boolean': '$1 LIKE $2 ESCAPE $3',
  'length(varchar) bigint': 'length($1)',
  'lower(varchar) varchar': `translate(lower($1), ${NEW_CAPITAL}, ${NEW_SMALL})`,
  // Athena leaves ß as it is, and DuckDB would make it ẞ.
  'upper(varchar) varchar': `translate(array_to_string(list_transform(string_split($1, 'ß'), lambda part: upper(part)), 'ß'),
    ${NEW_SMALL}, ${NEW_CAPITAL})`,
  ...Object.fromEntries(
    ['trim', 'ltrim', 'rtrim'].flatMap((name) => [
      [`${name}(varchar) varchar`, `${name}($1, ${SPACES})`],
      [`${name}(varchar, varchar) varchar`, `${name}($1, $2)`],
    ]),
  ),
  'substr(varchar, bigint) varchar': substring(''),
  'substr(varchar, bigint, bigint) varchar': `if($3 IS NULL, NULL, ${substring(', greatest($3, 0)')})`,
  'strpos(varchar, varchar) bigint': 'strpos($1, $2)',
  'starts_with(varchar, varchar) boolean': 'starts_with($1, $2)',
  'replace(varchar, varchar) varchar': "replace($1, $2, '')",
  'replace(varchar, varchar, varchar) varchar': "if($2 = '', js_surround($1, $3), replace($*))",
  'translate(varchar, varchar, varchar) varchar': 'translate($*)',
  'reverse(varchar) varchar': 'js_reverse($1)',
  'lpad(varchar, bigint, varchar) varchar': pad('lpad'),
  'rpad(varchar, bigint, varchar) varchar': pad('rpad'),
  'split(varchar, varchar) array(varchar)': `if($2 IS NULL, NULL, ${SPLIT})`,
  'split(varchar, varchar, bigint) array(varchar)': 'texts(js_split($*))',
  'split_part(varchar, varchar, bigint) varchar': `require($3 > 0, 'Index must be greater than zero',
    if($2 IS NULL, NULL, string_split($1, $2)[$3]))`,
  'chr(bigint) varchar': 'chr(CAST($1 AS integer))',
  'codepoint(varchar) integer': "require(length($1) = 1, 'codepoint() takes one character', unicode($1))",
  'levenshtein_distance(varchar, varchar) bigint': 'js_levenshtein($1, $2)',
  'format(varchar, any...) varchar': format,
  'to_utf8(varchar) varbinary': 'encode($1)',
  'from_utf8(varbinary) varchar': 'js_from_utf8(hex($1))',
  'md5(varbinary) varbinary': 'unhex(md5($1))',
  'sha1(varbinary) varbinary': 'unhex(sha1($1))',
  'sha256(varbinary) varbinary': 'unhex(sha256($1))',
  'to_hex(varbinary) varchar': 'hex($1)',
  'to_base64(varbinary) varchar': 'to_base64($1)',
  'from_base64(varchar) varbinary': "from_base64($1 || repeat('=', (4 - length($1) % 4) % 4))",
};

export const TEXT_HELPERS: Helpers = {
  reverse: (text) => [...text].reverse().join(''),
  surround: (text, filler) => ['', ...text, ''].join(filler),
  from_utf8: (hex) => Buffer.from(hex, 'hex').toString(),
  split(text, delimiter, limit) {
    if (!delimiter || Number(limit) < 1) throw new Error('split() needs a delimiter, and a limit above zero');
    const parts = text.split(delimiter);
    const rest = parts.splice(Number(limit) - 1);
    return JSON.stringify(rest.length > 0 ? [...parts, rest.join(delimiter)] : parts);
  },
  /** DuckDB's own counts bytes, and not characters. */
  levenshtein(one, other) {
    let distances = Array.from({ length: [...other].length + 1 }, (_, index) => index);
    for (const [row, character] of [...one].entries()) {
      const [above, next] = [distances, [row + 1]];
      for (const [column, against] of [...other].entries())
        next.push(
          Math.min(
            Number(above[column + 1]) + 1,
            Number(next[column]) + 1,
            Number(above[column]) + Number(character !== against),
          ),
        );
      distances = next;
    }
    return String(distances.at(-1));
  },
  format_number(number, flags, precision) {
    if (/inf|nan/.test(number)) return number.replace('inf', 'Infinity').replace(/-?nan/, 'NaN');
    const digits = { minimumFractionDigits: Number(precision), maximumFractionDigits: Number(precision) };
    // Given as text, the number is rounded exactly.
    const text = new Intl.NumberFormat('en-US', { ...digits, useGrouping: flags === ',' }).format(
      number as `${number}`,
    );
    const [width, sign] = [parseInt(flags) || 0, text.startsWith('-') ? '-' : ''];
    return flags.startsWith('0')
      ? sign + text.slice(sign.length).padStart(width - sign.length, '0')
      : text.padStart(width);
  },
};
