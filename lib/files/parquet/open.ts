import { isDeepStrictEqual } from 'node:util';
import { parquetMetadataAsync, parquetSchema, type DecodedArray, type RowGroup, type SchemaTree } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { assembleNested } from 'hyparquet/src/assemble.js';
import { markGeoColumns } from 'hyparquet/src/geoparquet.js';
import { getTreePath } from 'hyparquet/src/schema.js';
import { messageOf, UserError } from '../../values/faults.js';
import { groupBy } from '../../values/lists.js';
import { tooLarge, type Advance, type Input } from '../input.js';
import { checkExpansion } from '../limits.js';
import type { HeaderRule, Row, Rows } from '../row.js';
import { findHeader } from '../table.js';
import { LeafReader, VALUE_BYTES, type Limits } from './leaf-reader.js';
import { parsers } from './values.js';
import { decodeVariants, hasVariant, variantsAsStructs } from './variant.js';

/** Rows are read in batches. No batch that Customer.io could accept comes near the limit on its size. */
const BATCH_ROWS = 100;
const BATCH_VALUES = 50_000;
const MAX_BATCH_MB = 16;
/** One page of each column is in memory at a time. */
const MAX_PAGES_MB = 400;

const damaged = ({ name }: Input) => new UserError(`${name} is damaged or was cut short.`);
/** The library checks little, so most damage shows only as a read past the end of something, or of a missing field. */
const causeOf = (error: unknown) =>
  error instanceof RangeError || error instanceof TypeError
    ? `it seems to be damaged (${error.message})`
    : messageOf(error);
const leafPaths = ({ path, children }: SchemaTree): string[][] =>
  children.length > 0 ? children.flatMap(leafPaths) : [path];

export async function openParquet(input: Input, rule: HeaderRule): Promise<Rows> {
  const { name } = input;
  if (input.gzip) throw new UserError(`${name} is Parquet inside gzip; unpack it first.`);
  const { groups, schema, size } = await readFooter(input).catch((error: unknown) => {
    throw new UserError(`${name} cannot be read as Parquet: ${causeOf(error)}.`);
  });
  const { names } = findHeader(name, [{ names: schema.children.map(({ element }) => element.name) }], rule);
  // Other columns are never decoded, so --ignore gets past one that cannot be read.
  const columns = schema.children.filter(({ element }) => rule.reads(element.name));
  const chunksOf = (group: RowGroup) => {
    const chunks = groupBy(
      group.columns.flatMap(({ meta_data }) => meta_data ?? []),
      (chunk) => chunk.path_in_schema[0] ?? '',
    );
    return columns.map((column) => ({ column, chunks: chunks.get(column.element.name) ?? [] }));
  };
  const allChunks = groups.flatMap(chunksOf).flatMap(({ chunks }) => chunks);
  checkExpansion(
    input,
    allChunks.reduce((sum, chunk) => sum + Number(chunk.num_values) * VALUE_BYTES, 0),
  );

  /** Gives a function for each column, which reads its next cells in this row group. */
  async function openGroup(group: RowGroup, limits: Limits): Promise<Map<string, (rows: number) => unknown[]>> {
    const readers = new Map<string, (rows: number) => unknown[]>();
    for (const { column, chunks } of chunksOf(group)) {
      const paths = chunks.map((chunk) => chunk.path_in_schema);
      if (!isDeepStrictEqual(paths, leafPaths(column))) throw damaged(input);
      const leaves: [path: string, leaf: LeafReader][] = [];
      for (const { path_in_schema: pathInSchema, type, codec, ...place } of chunks) {
        const start = Number(place.dictionary_page_offset || place.data_page_offset);
        const bytes = await readBytes(input, start, start + Number(place.total_compressed_size));
        const schemaPath = getTreePath(schema, pathInSchema);
        const { element } = schemaPath.at(-1) ?? column;
        const decoder = { pathInSchema, type, element, schemaPath, codec, parsers, compressors };
        leaves.push([pathInSchema.join('.'), new LeafReader(bytes, decoder, limits)]);
      }
      readers.set(column.element.name, (rows) => readCells(input, column, leaves, rows, limits));
    }
    return readers;
  }

  async function* read(advance?: Advance): AsyncGenerator<Row[]> {
    let [line, total, batch, held] = [0, 0, 0, 0];
    const limits: Limits = {
      hold(bytes) {
        if ((held += bytes) > MAX_PAGES_MB * 1e6)
          throw tooLarge(
            input,
            `${MAX_PAGES_MB} MB in one page of each column`,
            'Write it with smaller pages or row groups, or as CSV.',
          );
      },
      spend(bytes) {
        checkExpansion(input, (total += bytes));
        if ((batch += bytes) > MAX_BATCH_MB * 1e6)
          throw tooLarge(
            input,
            `${MAX_BATCH_MB} MB in ${BATCH_ROWS} rows`,
            'Leave the long columns out with --ignore.',
          );
      },
    };
    for (const group of groups) {
      if (group.num_rows === 0n && group.columns.length === 0) continue;
      held = 0;
      const readers = await openGroup(group, limits);
      for (const end = line + Number(group.num_rows); line < end;) {
        batch = 0;
        const length = Math.min(end - line, BATCH_ROWS, Math.ceil(BATCH_VALUES / group.columns.length));
        const cells = names.map((column) => readers.get(column)?.(length));
        yield Array.from({ length }, (_, row) => ({
          line: ++line,
          typed: true,
          cells: names.map((column, place) => [column, cells[place]?.[row]]),
        }));
        advance?.(length);
      }
    }
  }
  return { name, size, unit: 'row', read };
}

async function readFooter(input: Input): Promise<{ groups: RowGroup[]; schema: SchemaTree; size: number }> {
  const slice = async (start: number, end = input.bytes) => (await readBytes(input, start, end)).buffer;
  const metadata = await parquetMetadataAsync({ byteLength: input.bytes, slice }, { geoparquet: false });
  // The search for columns of geometry is done here, after this check, because a negative count would make it loop.
  if (metadata.schema.some(({ num_children = 0 }) => num_children < 0)) throw new Error('its schema is damaged');
  markGeoColumns(metadata.schema, metadata.key_value_metadata);
  const size = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  if (!(size >= Number(metadata.num_rows))) throw new Error('its list of row groups is damaged');
  return { groups: metadata.row_groups, schema: parquetSchema(metadata), size };
}

async function readBytes(input: Input, start: number, end: number): Promise<Uint8Array<ArrayBuffer>> {
  if (!(start >= 0 && start <= end && end <= input.bytes)) throw damaged(input);
  return (await input.handle.read(new Uint8Array(end - start), 0, end - start, start)).buffer;
}

/** Reads the next cells of a column, by putting its leaves together into lists, maps and structs. */
function readCells(
  input: Input,
  column: SchemaTree,
  leaves: [string, LeafReader][],
  rows: number,
  limits: Limits,
): unknown[] {
  const { name } = column.element;
  try {
    const parts = new Map<string, DecodedArray>(leaves.map(([path, leaf]) => [path, leaf.read(rows)]));
    assembleNested(parts, variantsAsStructs(column), parsers);
    const cells = parts.get(name) as unknown[];
    return hasVariant(column) ? cells.map((cell) => decodeVariants(cell, limits)) : cells;
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `The column "${name}" of ${input.name} cannot be read: ${causeOf(error)}. For import, --ignore leaves a column out.`,
    );
  }
}
