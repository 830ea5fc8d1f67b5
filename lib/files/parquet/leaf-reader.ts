// Parquet stores each leaf of the schema, such as `address.city`, as a run of compressed pages. The library's own reader
// decodes all of a nested leaf at once, and rounds decimals on the way. This one calls the library a page at a time.
import type { DataReader, DecodedArray } from 'hyparquet';
import { assembleLists } from 'hyparquet/src/assemble.js';
import { parquetHeader } from 'hyparquet/src/column.js';
import { getMaxDefinitionLevel } from 'hyparquet/src/schema.js';
import { DAMAGED_PAGE, decodePage, readerOf, take, type DecodedPage } from './page.js';
import { isText, toText, toValues, type Decoder } from './values.js';

/** About how many bytes of memory a decoded value takes, and how many more if it is an array of bytes. */
const VALUE_MEMORY = 24;
const BYTE_ARRAY_MEMORY = 100;
/** What a value counts for in the limits, besides its text. A nested one counts once for each level. */
export const VALUE_BYTES = 16;

/** Each is called before the memory is used, and throws if it is too much. */
export interface Limits {
  /** Adds to the memory that decoded pages take, or with a negative number gives it back. */
  hold: (bytes: number) => void;
  /** Adds to the size of the rows that are being read. */
  spend: (bytes: number) => void;
}

interface Page extends DecodedPage {
  /** The number of entries. An entry is a value, a null or an empty list. */
  entries: number;
  nextEntry: number;
  nextValue: number;
  memory: number;
}

/** Reads one leaf of one row group. */
export class LeafReader {
  private readonly reader: DataReader;
  private readonly depth: number;
  private dictionary: DecodedArray = [];
  private page: Page | undefined;

  constructor(
    bytes: Uint8Array,
    private readonly decoder: Decoder,
    private readonly limits: Limits,
  ) {
    this.reader = readerOf(bytes);
    this.depth = getMaxDefinitionLevel(decoder.schemaPath);
  }

  /** The leaf's part of the next rows, in the form that the library's `assembleNested` takes. */
  read(rows: number): unknown[] {
    const output: unknown[] = [];
    const canRepeat = this.decoder.schemaPath.slice(1).some(({ element }) => element.repetition_type === 'REPEATED');
    // The last row's list may go on in the next page.
    while (output.length < rows || canRepeat) {
      const page = this.currentPage();
      if (!page) break;
      let [end, wanted] = [page.nextEntry, rows - output.length];
      while (end < page.entries && (page.repetitionLevels[end] || wanted-- > 0)) end++;
      if (end === page.nextEntry) break;
      this.assemble(page, end, output);
    }
    if (output.length !== rows) throw new Error('it has fewer values than the file has rows');
    return output;
  }

  /** Converts the page's entries up to `end`, and adds them to `output`. */
  private assemble(page: Page, end: number, output: unknown[]): void {
    const entries = end - page.nextEntry;
    this.limits.spend(entries * VALUE_BYTES * Math.max(1, this.depth));
    const definitions = page.definitionLevels.slice(page.nextEntry, end);
    const repetitions = page.repetitionLevels.slice(page.nextEntry, end);
    const length = entries - definitions.filter((level) => level < this.depth).length;
    const stored = Array.from({ length }, (): unknown => page.values[page.nextValue++]);
    if (stored.includes(undefined)) throw new Error(DAMAGED_PAGE);
    page.nextEntry = end;
    this.limits.spend(stored.reduce<number>((sum, value) => sum + ((value as { length?: number }).length ?? 0), 0));
    const values = toValues(stored, this.decoder);
    if (this.depth === 0) output.push(...values);
    else assembleLists(output, definitions, repetitions, values, this.decoder.schemaPath);
  }

  /** A page that has unread entries, or undefined at the end of the leaf. */
  private currentPage(): Page | undefined {
    while (!this.page || this.page.nextEntry === this.page.entries) {
      this.limits.hold(-(this.page?.memory ?? 0));
      this.page = undefined;
      if (this.reader.offset >= this.reader.view.byteLength - 1) return undefined;
      this.page = this.readNextPage();
    }
    return this.page;
  }

  /** A dictionary page gives no entries. It lists the values that the later pages refer to by their index. */
  private readNextPage(): Page | undefined {
    const { reader, decoder, limits } = this;
    const header = parquetHeader(reader);
    const about = header.data_page_header ?? header.data_page_header_v2 ?? header.dictionary_page_header;
    if (!about || !(about.num_values >= 0 && header.uncompressed_page_size >= 0)) throw new Error(DAMAGED_PAGE);
    const bytes = take(reader, header.compressed_page_size);

    const isDictionary = header.type === 'DICTIONARY_PAGE';
    const isIndexes = !isDictionary && about.encoding.endsWith('_DICTIONARY');
    const byteArrays = decoder.type.endsWith('BYTE_ARRAY') && !isIndexes ? about.num_values * BYTE_ARRAY_MEMORY : 0;
    let memory = 0;
    const hold = (more: number) => {
      limits.hold(more);
      memory += more;
    };
    hold(header.uncompressed_page_size + about.num_values * VALUE_MEMORY + byteArrays);

    const decoded = decodePage(bytes, header, decoder, hold);
    const values = isIndexes
      ? Array.from(decoded.values as number[], (index): unknown => this.dictionary[index])
      : this.withText(decoded.values);
    // Text takes less memory than the arrays of bytes that it was decoded from.
    if (isText(decoder)) hold(-byteArrays);
    if (isDictionary) return void (this.dictionary = values);
    return { ...decoded, values, entries: about.num_values, nextEntry: 0, nextValue: 0, memory };
  }

  private withText(values: DecodedArray): DecodedArray {
    return isText(this.decoder) ? (values as Uint8Array[]).map((bytes) => toText(bytes, this.decoder)) : values;
  }
}
