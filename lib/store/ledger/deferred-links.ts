// An identity link lives in its event's archive record. That record is removed, or never written, once it names an
// erased identifier. A link that could not be followed at that time is kept here, so that a later erasure still can.
// For example, erasing an id blocks its email. Only erasing that email by name reaches a device linked to the email.
import pMap from 'p-map';
import { groupBy } from '../../values/lists.js';
import type { IdentityLink, Suppressed } from './identity-links.js';
import { PARALLEL_CALLS, type Item, type Table } from './table.js';

export interface DeferredLink extends IdentityLink {
  /** Anyone can make a browser's link, so `erase` follows it only after checking it against the servers' links. */
  byBrowser: boolean;
}

/** Never expires. Each link is JSON text. */
interface LinksItem extends Item {
  links: Set<string>;
}

/** For each identifier. With this many added at once to a nearly full item, it stays under DynamoDB's 400 KB. */
const MAX_LINKS = 500;

const linksKey = (hash: string) => `links#${hash}`;

/** Browsers' links are kept apart from an address's other links, so that a stranger cannot crowd those out. */
export const asUserId = (addressHash: string): string => `user#${addressHash}`;

/** If a browser's user id is an email address, its link has that address and then the device in `shared`. */
export function addressIn({ shared }: IdentityLink): string[] {
  return shared.slice(0, -1);
}

/** Stores each link that is not wholly suppressed under its identifiers. A browser's link goes under its user alone. */
export async function deferLinks(table: Table, links: readonly DeferredLink[], suppressed: Suppressed): Promise<void> {
  const deferred = links.flatMap(({ own, shared, byBrowser }) => {
    if ([...own, ...shared].every((hash) => suppressed.has(hash))) return [];
    const text = JSON.stringify({ own, shared, byBrowser });
    const others = byBrowser ? addressIn({ own, shared }).map(asUserId) : shared;
    return [...own, ...others].map((hash) => ({ hash, text }));
  });
  await pMap(
    groupBy(deferred, ({ hash }) => hash),
    ([hash, all]) =>
      table.update(linksKey(hash), {
        also: ' ADD #links :links',
        onlyIf: 'attribute_not_exists(#links) OR size(#links) < :most',
        values: { links: new Set([...new Set(all.map(({ text }) => text))].slice(0, MAX_LINKS)), most: MAX_LINKS },
      }),
    { concurrency: PARALLEL_CALLS },
  );
}

export async function readDeferredLinks(table: Table, hashes: readonly string[]): Promise<DeferredLink[]> {
  const items = await table.getAll<LinksItem>(hashes.map(linksKey));
  return [...items.values()].flatMap(({ links }) => Array.from(links, (text) => JSON.parse(text) as DeferredLink));
}
