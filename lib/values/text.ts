const foldedKeys = new Map<string, string>();

/** Makes `cardNumber`, `Card-Number` and `card_number` one key. Events repeat their keys, so results are cached. */
export function foldKey(key: string): string {
  let folded = foldedKeys.get(key);
  if (folded === undefined) {
    folded = key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
    if (foldedKeys.size < 2000 && key.length < 64) foldedKeys.set(key, folded);
  }
  return folded;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}
