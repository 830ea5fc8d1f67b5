import { cast } from '../translate/casts.js';
import { isFloat, UNKNOWN, VARCHAR, type Value } from '../translate/types.js';
import type { Definitions } from './definitions.js';

/** The list without its repeats, in its own order. DuckDB's `list_distinct` would reorder it and drop a null. */
const distinct = (list: string) => `list_filter(${list}, lambda item, place: list_position(${list}, item) = place)`;
/** The distinct items of a list whose position in another list is, or is not, null. */
const itemsOf = (list: string, position: string, other: string) =>
  `list_filter(${distinct(list)}, lambda item: list_position(${other}, item) IS ${position})`;
const hasNull = (list: string) => `list_count(${list}) < len(${list})`;
/** DuckDB would take a null list for an empty one. */
const unlessNull = (sql: string) => `if($1 IS NULL OR $2 IS NULL, NULL, ${sql})`;
/** Whether the lambda gives `answer` for some element. Null if it does not, but gives null for one. */
const someGives = (answer: boolean) =>
  `(list_contains(list_transform($1, $2), ${answer}) OR if(${hasNull('list_transform($1, $2)')}, NULL, false))`;

/** DuckDB finds NaN in a list, where in Athena it equals nothing. So for NaN the answer is `ifAbsent`. */
const searching =
  (sql: string, ifAbsent: string) =>
  (_list: Value, { type }: Value) =>
    isFloat(type) ? `if(isnan($2), ${ifAbsent}, ${sql})` : sql;
const FALSE_OR_NULL = `if(${hasNull('$1')} OR $1 IS NULL, NULL, false)`;

/** DuckDB takes NaN for the greatest number. */
function maximum({ type }: Value): string {
  const numbers = isFloat(type.of?.[0] ?? UNKNOWN) ? 'list_filter($1, lambda item: NOT isnan(item))' : '$1';
  return `if(${hasNull('$1')}, NULL, coalesce(list_max(${numbers}), $1[1]))`;
}

function join({ type }: Value, inPlaceOfNull: string): string {
  const text = cast({ sql: 'item', type: type.of?.[0] ?? UNKNOWN }, VARCHAR).sql;
  const texts = `list_transform($1, lambda item: coalesce(${text}, ${inPlaceOfNull}))`;
  return unlessNull(`coalesce(list_aggregate(${texts}, 'string_agg', $2), '')`);
}

const sequence = (step: string) =>
  `require(sign($2 - $1) * sign(${step}) >= 0 AND ${step} <> 0, 'The step of a sequence must lead to its end', generate_series($1, $2, ${step}))`;

/** Arrays and maps. */
export const COLLECTIONS: Definitions = {
  '[](array(T), bigint) T': "require($2 BETWEEN 1 AND len($1) OR $1 IS NULL, 'Array subscript out of bounds', $1[$2])",
  '[](map(T, U), T) U': "require(map_contains($1, $2), 'Key not present in map', map_extract_value($1, $2))",
  'element_at(array(T), bigint) T': "require($2 <> 0, 'SQL array indices start at 1', $1[$2])",
  'element_at(map(T, U), T) U': 'map_extract_value($1, $2)',
  'cardinality(array(T)) bigint': 'len($1)',
  'cardinality(map(T, U)) bigint': 'cardinality($1)',
  'contains(array(T), T) boolean': searching(`list_contains($1, $2) OR ${FALSE_OR_NULL}`, FALSE_OR_NULL),
  'array_position(array(T), T) bigint': searching(unlessNull('coalesce(list_position($1, $2), 0)'), unlessNull('0')),
  'array_join(array(T), varchar) varchar': (list) => join(list, 'NULL'),
  'array_join(array(T), varchar, varchar) varchar': (list) => `if($3 IS NULL, NULL, ${join(list, '$3')})`,
  'array_distinct(array(T)) array(T)': distinct('$1'),
  'array_sort(array(T)) array(T)': 'list_sort($1)',
  'reverse(array(T)) array(T)': 'if($1 IS NULL, NULL, list_reverse($1))',
  'array_max(array(T)) T': maximum,
  'array_min(array(T)) T': `if(${hasNull('$1')}, NULL, list_min($1))`,
  'slice(array(T), bigint, bigint) array(T)': `require($2 <> 0 AND $3 >= 0, 'Invalid start or length of a slice',
    if(-$2 > len($1), $1[1:0], $1[$2:][1:$3]))`,
  'concat(array(T), array(T)...) array(T)': (...lists) => lists.map((_, index) => `$${index + 1}`).join(' || '),
  'concat(array(T), T) array(T)': unlessNull('$1 || [$2]'),
  'concat(T, array(T)) array(T)': unlessNull('[$1] || $2'),
  'array_remove(array(T), T) array(T)': searching(
    unlessNull('list_filter($1, lambda item: item IS DISTINCT FROM $2)'),
    '$1',
  ),
  'array_union(array(T), array(T)) array(T)': distinct('($1 || $2)'),
  // The result is in the order of the longer array.
  'array_intersect(array(T), array(T)) array(T)': unlessNull(
    `if(len($1) < len($2), ${itemsOf('$2', 'NOT NULL', '$1')}, ${itemsOf('$1', 'NOT NULL', '$2')})`,
  ),
  'array_except(array(T), array(T)) array(T)': unlessNull(itemsOf('$1', 'NULL', '$2')),
  'arrays_overlap(array(T), array(T)) boolean': `list_has_any($1, $2)
    OR if(len($1) * len($2) > 0 AND ${hasNull('($1 || $2)')}, NULL, false)`,
  'flatten(array(array(T))) array(T)': 'flatten($1)',
  'sequence(bigint, bigint) array(bigint)': 'generate_series($1, $2, if($2 < $1, -1, 1))',
  'sequence(bigint, bigint, bigint) array(bigint)': sequence('$3'),
  'transform(array(T), lambda(U)) array(U)': 'list_transform($1, $2)',
  'filter(array(T), lambda(boolean)) array(T)': 'list_filter($1, $2)',
  'any_match(array(T), lambda(boolean)) boolean': someGives(true),
  'none_match(array(T), lambda(boolean)) boolean': `NOT ${someGives(true)}`,
  'all_match(array(T), lambda(boolean)) boolean': `NOT ${someGives(false)}`,
  'map(array(T), array(U)) map(T, U)': 'map($1, $2)',
  'map_keys(map(T, U)) array(T)': 'map_keys($1)',
  'map_values(map(T, U)) array(U)': 'map_values($1)',
};
