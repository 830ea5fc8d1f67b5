// An .xlsx file is a zip of XML files, called parts. This reads the parts that all its sheets share.
import { posix } from 'node:path';
import { unzipSync } from 'fflate';
import iconv from 'iconv-lite';
import { getFormatFromId } from 'numfmt';
import { encodingFromHead } from '../encoding.js';
import { readWhole, tooLarge, type Input } from '../input.js';
import { isTrue, textCollector, unescapeText, visitXml, type Attributes } from './xml.js';

/** A sheet is read whole, since its cells refer to tables of text and styles in other parts. */
const MAX_UNZIPPED_MB = 25;
export const INSTEAD = 'Save it as CSV, which has no limit.';

export interface Workbook {
  sheets: { name: string; hidden: boolean; readXml: () => string }[];
  /** The texts that cells refer to by their index. */
  sharedStrings: string[];
  /** The number format of each style, such as `yyyy-mm-dd`. */
  formats: string[];
  /** Whether days count from 1904, as on old Macs, and not from 1900. */
  from1904: boolean;
  /** Whether its writer asks a spreadsheet to calculate every formula on opening it. */
  needsCalculating: boolean;
}

export async function openWorkbook(input: Input): Promise<Workbook> {
  const readPart = partReader(input, await readWhole(input, MAX_UNZIPPED_MB, INSTEAD));
  const path = linksOf('', readPart).get('officeDocument') ?? 'xl/workbook.xml';
  const links = linksOf(path, readPart);
  const readLinked = (link: string) => readPart(links.get(link) ?? '') ?? '';
  const workbook: Workbook = {
    sheets: [],
    sharedStrings: parseSharedStrings(readLinked('sharedStrings')),
    formats: parseFormats(readLinked('styles')),
    from1904: false,
    needsCalculating: false,
  };
  visitXml(readPart(path) ?? '', {
    open: {
      workbookPr: ({ date1904 }) => (workbook.from1904 ||= isTrue(date1904)),
      calcPr: ({ fullCalcOnLoad }) => (workbook.needsCalculating = isTrue(fullCalcOnLoad)),
      sheet({ name = '', state = 'visible', id = '' }) {
        const readXml = () => readLinked(id) || fail(`the sheet "${name}" is missing`);
        workbook.sheets.push({ name: unescapeText(name), hidden: state !== 'visible', readXml });
      },
    },
  });
  return workbook.sheets.length > 0 ? workbook : fail('it has no sheets');
}

function fail(why: string): never {
  throw new Error(why);
}

type ReadPart = (path: string) => string | undefined;

/** Unzips only the parts that are asked for. A part never unzips to more than the size that the zip states. */
function partReader(input: Input, zip: Buffer): ReadPart {
  let unzipped = 0;
  return (path) => {
    let found = false;
    const filter = ({ name, originalSize }: { name: string; originalSize: number }) => {
      if (found || name.replaceAll('\\', '/').toLowerCase() !== path.toLowerCase()) return false;
      if ((unzipped += originalSize) > MAX_UNZIPPED_MB * 1e6)
        throw tooLarge(input, `${MAX_UNZIPPED_MB} MB unzipped`, INSTEAD);
      return (found = true);
    };
    const [bytes] = Object.values(unzipSync(zip, { filter })).map((part) =>
      Buffer.from(part.buffer, part.byteOffset, part.length),
    );
    return bytes && iconv.decode(bytes, encodingFromHead(bytes, input.name) ?? 'utf-8');
  };
}

/** The paths of the parts that a part refers to, by each link's id and also by its type, such as `styles`. */
function linksOf(path: string, readPart: ReadPart): Map<string, string> {
  const links = new Map<string, string>();
  const { dir, base } = posix.parse(path);
  function addLink({ Id = '', Type = '', Target = '' }: Attributes): void {
    const target = posix.resolve('/', dir, Target).slice(1);
    links.set(Id, target).set(posix.basename(Type), target);
  }
  visitXml(readPart(posix.join(dir, '_rels', `${base}.rels`)) ?? '', { open: { Relationship: addLink } });
  return links;
}

function parseSharedStrings(xml: string): string[] {
  const strings: string[] = [];
  const { open, close, take } = textCollector();
  visitXml(xml, { open, close: { ...close, si: () => strings.push(take().trim()) } });
  return strings;
}

function parseFormats(xml: string): string[] {
  const custom = new Map<number, string>();
  const ids: number[] = [];
  // Other sections, such as the one for conditional formatting, use the same names for their elements.
  let section = '';
  visitXml(xml, {
    open: {
      numFmts: () => (section = 'numFmts'),
      cellXfs: () => (section = 'cellXfs'),
      numFmt: ({ numFmtId, formatCode = '' }) => section === 'numFmts' && custom.set(Number(numFmtId), formatCode),
      xf: ({ numFmtId = '0' }) => section === 'cellXfs' && ids.push(Number(numFmtId)),
    },
    close: { numFmts: () => (section = ''), cellXfs: () => (section = '') },
  });
  return ids.map((id) => custom.get(id) ?? getFormatFromId(id) ?? 'General');
}
