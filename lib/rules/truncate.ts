/** Customer.io's limit on the value of a person's, an object's or a relationship's attribute. */
export const MAX_VALUE_BYTES = 1000;

/** Cuts text to Customer.io's limit for a value, never inside a character as a reader sees it. */
export function truncate(text: string, maxBytes: number = MAX_VALUE_BYTES): string {
  if (Buffer.byteLength(text) <= maxBytes) return text;
  let bytes = 0;
  // Every UTF-16 unit takes at least one byte, so the cut lies within this slice.
  for (const { segment, index } of new Intl.Segmenter().segment(text.slice(0, maxBytes + 2))) {
    bytes += Buffer.byteLength(segment);
    if (bytes > maxBytes) return text.slice(0, index);
  }
  return text;
}
