// 1.200 means 1200 in Germany and 1.2 in Britain. This file chooses one meaning for a whole column, from all its cells.
import { typedValue } from './cells.js';

export type DecimalSeparator = 'comma' | 'point';
/** `text` leaves every cell of the column as it is. */
export type NumberReading = DecimalSeparator | 'text';

const FORMS: Record<DecimalSeparator, RegExp> = {
  comma: /^-?(0|[1-9]\d*|[1-9]\d{0,2}([. \u00a0\u202f']\d{3})+)(,\d+)?$/,
  point: /^-?(0|[1-9]\d*|[1-9]\d{0,2}([, \u00a0\u202f']\d{3})+)(\.\d+([eE][+-]?\d\d?)?)?$/,
};

/** Parses a number with this decimal separator. Other text, and a number of over 15 digits, is returned unchanged. */
export function readDecimal(text: string, separator: DecimalSeparator): number | string {
  if (!FORMS[separator].test(text) || text.replace(/\D/g, '').length > 15) return text;
  return Number(text.replace(separator === 'comma' ? /[^\d,-]/g : /[^\d.eE+-]/g, '').replace(',', '.'));
}

/** What the cells of one column show about how its numbers are written. */
export class NumberEvidence {
  /** Whether a cell is a number with a comma in it, or one with a point. */
  private comma = false;
  private point = false;
  /** Whether a cell is a number only with a decimal comma, or only with a decimal point. */
  private needs = { comma: false, point: false };
  private words = false;
  /** Whether a cell is a number that would stay text if it were read alone, as 1.50 would. */
  private numberAsText = false;

  /** `typed` says that the file stores the cell as text, where it could have stored a number. */
  add(text: string, typed: boolean): void {
    const [comma, point] = [FORMS.comma.test(text), FORMS.point.test(text)];
    if (!comma && !point) return void (this.words = true);
    this.numberAsText ||=
      (typed || typeof typedValue(text) === 'string') &&
      typeof readDecimal(text, point ? 'point' : 'comma') === 'number';
    this.comma ||= text.includes(',');
    this.point ||= text.includes('.');
    if (comma !== point) this.needs[comma ? 'comma' : 'point'] = true;
  }

  get showsDecimalComma(): boolean {
    return this.needs.comma && this.comma && !this.needs.point && !this.words;
  }

  get hasNumbersAsText(): boolean {
    return !this.words && this.numberAsText;
  }

  /**
   * How to read the column, or undefined if each cell can be read alone. `given` is the separator from --decimal, and
   * `likely` is the one that the rest of the file suggests.
   */
  reading(given: DecimalSeparator | undefined, likely: DecimalSeparator | undefined): NumberReading | undefined {
    if (!this.comma && !((this.point || this.numberAsText) && (given ?? likely))) return undefined;
    const shown = this.point && this.needs.point ? 'point' : undefined;
    const separator = given ?? (this.words ? undefined : (likely ?? shown));
    if (separator && !this.needs[separator === 'comma' ? 'point' : 'comma']) return separator;
    return this.comma || given ? 'text' : undefined;
  }
}
