import { Parser } from 'saxen';

export type Attributes = Record<string, string | undefined>;

/** Functions to call as elements open and close, by the element's name without any prefix such as `x:`. */
export interface Visitor {
  open?: Record<string, (attributes: Attributes) => void>;
  /** `text` is what stands directly before the closing tag. */
  close?: Record<string, (text: string) => void>;
}

const ENTITIES: Attributes = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const withoutPrefix = (name: string) => name.slice(name.indexOf(':') + 1);

/** The parser's own decoder garbles a character above U+FFFF, such as the emoji &#128512;. */
function decodeEntities(text: string): string {
  return text.replace(/&(?:#(\d+|x[\da-f]+)|(amp|lt|gt|quot|apos));/gi, (whole, code?: string, name?: string) =>
    code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES[name ?? ''] ?? whole),
  );
}

/** Goes through a document without building a tree of it. Throws if it is not XML or was cut short, but allows ''. */
export function visitXml(xml: string, visitor: Visitor): void {
  const [open, close] = [new Map(Object.entries(visitor.open ?? {})), new Map(Object.entries(visitor.close ?? {}))];
  const parser = new Parser();
  let text = '';
  parser.on('openTag', (name, readAttributes) => {
    text = '';
    const visit = open.get(withoutPrefix(name));
    if (!visit) return;
    const attributes: Attributes = {};
    for (const [key, value] of Object.entries(readAttributes())) attributes[withoutPrefix(key)] = decodeEntities(value);
    visit(attributes);
  });
  parser.on('text', (more) => (text += decodeEntities(more)));
  parser.on('cdata', (more) => (text += more));
  parser.on('closeTag', (name) => close.get(withoutPrefix(name))?.(text));
  if (xml !== '') parser.parse(xml);
}

export const isTrue = (attribute: string | undefined): boolean => attribute === '1' || attribute === 'true';

/** Collects a cell's text, which may be in several runs with different fonts. Add `open` and `close` to a visitor. */
export function textCollector(): Required<Visitor> & { take: () => string } {
  let [text, inPronunciation] = ['', false];
  return {
    // Japanese text may come with its pronunciation, which is not part of the cell.
    open: { rPh: () => (inPronunciation = true) },
    close: { rPh: () => (inPronunciation = false), t: (run) => (text += inPronunciation ? '' : unescapeText(run)) },
    take() {
      const taken = text;
      text = '';
      return taken;
    },
  };
}

/** A workbook writes a character that XML cannot hold, such as a carriage return, as _x000D_. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}
