import pMap from 'p-map';

export function chunks<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

/** Splits items, in order, into as few lists as stay within a size and a count. */
export function chunksBySize<Item>(
  items: readonly Item[],
  sizeOf: (item: Item) => number,
  maxSize: number,
  maxCount = Infinity,
): Item[][] {
  const lists: Item[][] = [];
  let room = -1;
  for (const item of items) {
    const size = sizeOf(item);
    if (size > room || lists.at(-1)?.length === maxCount) {
      lists.push([]);
      room = maxSize;
    }
    lists.at(-1)?.push(item);
    room -= size;
  }
  return lists;
}

/** `lists.flat()` for the consumer's work on every event. V8's own `flat` and `flatMap` take several times as long. */
export function joinLists<Item>(lists: readonly (readonly Item[])[]): Item[] {
  const joined: Item[] = [];
  for (const list of lists) for (const item of list) joined.push(item);
  return joined;
}

export function groupBy<Item>(items: Iterable<Item>, keyOf: (item: Item) => string): Map<string, [Item, ...Item[]]> {
  const groups = new Map<string, [Item, ...Item[]]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/**
 * Maps up to `concurrency` items at once. If one fails, it waits for all the others before it rejects, so that no work
 * is left running.
 */
export function mapToEnd<Item, Result>(
  items: readonly Item[],
  concurrency: number,
  map: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  return pMap(items, map, { concurrency, stopOnError: false }).catch((error: AggregateError) =>
    Promise.reject(error.errors[0] as Error),
  );
}
