// As databases, programs and spreadsheets in the commonest languages write them.
const YES = /^(t|true|y|yes|on|1|1[.,]0+|unsubscribed|ja|oui|s[iíì]|sim|wahr|vrai|verdadero|verdadeiro|vero|waar)$/i;
const NO = /^(f|false|n|no|off|0|0[.,]0+|subscribed|nein|nee|non|n[aã]o|falsch|faux|falso|onwaar)$/i;

/** Returns undefined if the value is neither a yes nor a no. */
export function readYesOrNo(value: unknown): boolean | undefined {
  const text = ['string', 'number', 'boolean'].includes(typeof value) ? String(value).trim() : '';
  return YES.test(text) ? true : NO.test(text) ? false : undefined;
}

/** As `readYesOrNo`, for whether someone takes a topic. There "subscribed" is a yes, where for `unsubscribed` it is a no. */
export function readSubscribed(value: unknown): boolean | undefined {
  const isYes = readYesOrNo(value);
  return typeof value === 'string' && isYes !== undefined && /subscribed/i.test(value) ? !isYes : isYes;
}
