import { randomUUID } from 'node:crypto';
import { domainToASCII, domainToUnicode } from 'node:url';
import pMap from 'p-map';
import { ERASE_EVENT, type Erasure as ErasureData } from '../../sources/commands.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { asUserId, deferLinks, readDeferredLinks, type DeferredLink } from '../../store/ledger/deferred-links.js';
import { Suppressed, type IdentityLink, type Tombstone } from '../../store/ledger/identity-links.js';
import { PARALLEL_CALLS } from '../../store/ledger/table.js';
import { personHasher, personKey, writeTombstone, type PersonItem } from '../../store/ledger/tombstones.js';
import { enqueueAll } from '../../store/queue/queue.js';
import type { Hasher } from '../../values/hashes.js';
import { toErasable, withOriginals, type Identifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import type { Connection } from '../connection.js';

/** The identifiers of the people being erased: those that were named, and those that identity links lead to. */
export class ErasedPeople {
  readonly hashes = new Suppressed();
  /** The suppressions put on the queue, by the hash of their identifier. */
  readonly requests = new Map<string, Identifier & { eventId: string }>();
  /** The values of those identifiers, less the email addresses. */
  readonly ids = new Set<string>();
  /** Rises whenever something is learned that could change what a search of the archive finds. */
  discoveries = 0;
  /** The hashes of identifiers that have an identity link in the archive or the ledger. */
  private readonly linked = new Set<string>();
  /** The hashes of the email addresses that were named. */
  private readonly namedAddresses = new Set<string>();
  /**
   * By the hash of a device: its link to an erased person, which a browser made, and whom trusted senders linked it to.
   * An address that a browser gave as the person's user id is treated as a device is.
   */
  private readonly browserDevices = new Map<string, { link: IdentityLink; trustedOwners: Set<string> }>();
  /** The links of the records that are to be removed. */
  private readonly seenLinks = new Map<string, DeferredLink>();

  constructor(
    private readonly relay: Connection,
    private readonly hash: Hasher,
    private readonly dryRun: boolean,
  ) {}

  async addNamed(identifiers: readonly Identifier[]): Promise<void> {
    const hashPerson = personHasher(this.hash);
    for (const named of identifiers) if (named.kind === 'email') this.namedAddresses.add(hashPerson(named));
    await this.addTombstones(identifiers.map(hashPerson).map((hash) => ({ hash, followLinks: true })));
    await this.followLinks(await readDeferredLinks(this.relay.table, [...this.namedAddresses].map(asUserId)));
    await this.queueSuppressions(identifiers);
  }

  isLinked(identifier: Identifier): boolean {
    return [identifier, ...otherSpellings(identifier)]
      .map(personHasher(this.hash))
      .some((hash) => this.linked.has(hash));
  }

  includesAny(hashes: readonly string[], identifiers: readonly Identifier[]): boolean {
    const all = [...hashes, ...withOriginals(identifiers).map(personHasher(this.hash))];
    return all.some((hash) => this.hashes.has(hash));
  }

  /** Follows the identity links of a record that is to be removed. */
  async followLinksOf(record: ArchiveRecord): Promise<void> {
    const links = record.ties.map((link) => ({ ...link, byBrowser: record.source === 'browser' }));
    for (const link of links) this.seenLinks.set(JSON.stringify(link), link);
    await this.followLinks(links);
  }

  /** Call this for every record that is not a browser's, so that `followBrowserLinks` knows whom else a device belongs to. */
  noteTrustedLinks(links: readonly IdentityLink[]): void {
    for (const { own, shared } of links)
      for (const device of shared)
        for (const hash of [...own, ...shared])
          if (hash !== device) this.browserDevices.get(device)?.trustedOwners.add(hash);
  }

  /**
   * Erases the devices that only a browser linked to an erased person, unless a trusted sender linked them to someone
   * else. Call this only after a whole search of the archive that made no discovery.
   */
  async followBrowserLinks(): Promise<void> {
    const deferred = await readDeferredLinks(this.relay.table, [...this.browserDevices.keys()]);
    this.noteTrustedLinks(deferred.filter(({ byBrowser }) => !byBrowser));
    const undisputed = [...this.browserDevices.values()].filter(({ trustedOwners }) =>
      [...trustedOwners].every((hash) => this.hashes.has(hash)),
    );
    await this.addTombstones(undisputed.flatMap(({ link }) => this.hashes.follow(link)));
  }

  /** Stores the links that this erasure did not follow, before their records are removed. */
  async deferUnfollowedLinks(): Promise<void> {
    await deferLinks(this.relay.table, [...this.seenLinks.values()], this.hashes);
  }

  /**
   * Identity links hold only hashes, but Customer.io needs the identifier itself. So this looks in a payload for values
   * that have those hashes, and queues their suppression.
   */
  queueSuppressionsFoundIn(json: unknown): Promise<void> {
    const candidates: Identifier[] = [];
    // A list rather than recursion, because dead letters can nest to any depth.
    const pending = [json];
    for (const value of pending) {
      if (Array.isArray(value) || isRecord(value)) for (const child of Object.values(value)) pending.push(child);
      else candidates.push(...(['id', 'email'] as const).flatMap((kind) => toErasable(kind, value) ?? []));
    }
    return this.queueSuppressions(candidates);
  }

  private async followLinks(links: readonly DeferredLink[]): Promise<void> {
    for (const link of links) {
      for (const hash of [...link.own, ...link.shared]) this.linked.add(hash);
      if (!link.byBrowser) continue;
      // A browser's link has an address only if that is its user id. So naming the address names that user.
      const address = link.shared.filter((hash) => this.namedAddresses.has(hash));
      await this.addTombstones(this.hashes.follow({ own: address.length > 0 ? link.own : [], shared: address }));
      const user = [...link.own, ...address];
      if (!user.some((hash) => this.hashes.followsLinksOf(hash))) continue;
      for (const device of link.shared.filter((hash) => !this.hashes.has(hash) && !this.browserDevices.has(hash))) {
        // Each is judged alone, since a server may dispute the device and not the address.
        const part = { own: link.own, shared: [...address, device] };
        this.browserDevices.set(device, { link: part, trustedOwners: new Set() });
        this.discoveries++;
      }
    }
    await this.addTombstones(links.flatMap((link) => (link.byBrowser ? [] : this.hashes.follow(link))));
  }

  private async addTombstones(tombstones: Tombstone[]): Promise<void> {
    if (tombstones.length === 0) return;
    this.discoveries++;
    for (const tombstone of tombstones) this.hashes.add(tombstone);
    if (!this.dryRun)
      await pMap(tombstones, (tombstone) => writeTombstone(this.relay.table, tombstone, 'erase'), {
        concurrency: PARALLEL_CALLS,
      });
    await this.loadLedger(tombstones.map(({ hash }) => hash));
  }

  /** Loads the stored tombstones and deferred links of these identifiers, and of the identifiers linked to them. */
  private async loadLedger(hashes: readonly string[]): Promise<void> {
    const stored = await this.relay.table.getAll<PersonItem>(hashes.map(personKey));
    const next = hashes.flatMap((hash) => {
      const { suppressedAt, leads = false, tiedTo } = stored.get(personKey(hash)) ?? {};
      if (suppressedAt) this.hashes.add({ hash, followLinks: leads });
      if (tiedTo) this.linked.add(hash);
      return this.hashes.followsLinksOf(hash) ? [...(tiedTo ?? [])] : [];
    });
    const unknown = next.filter((hash) => !this.hashes.has(hash));
    if (unknown.length > 0) await this.loadLedger(unknown);
    const followed = hashes.filter((hash) => this.hashes.followsLinksOf(hash));
    await this.followLinks(await readDeferredLinks(this.relay.table, followed));
  }

  /** Queues a suppression in Customer.io for each candidate that is being erased, once for each. */
  private async queueSuppressions(candidates: readonly Identifier[]): Promise<void> {
    const hashPerson = personHasher(this.hash);
    const spellings: Tombstone[] = [];
    const envelopes = candidates.flatMap((identifier) => {
      if (!this.hashes.has(hashPerson(identifier)) || this.requests.has(hashPerson(identifier))) return [];
      const eventId = `erase_${randomUUID()}`;
      this.requests.set(hashPerson(identifier), { ...identifier, eventId });
      if (identifier.kind !== 'email') this.ids.add(identifier.value);
      const followLinks = this.hashes.followsLinksOf(hashPerson(identifier));
      for (const other of otherSpellings(identifier)) spellings.push({ hash: hashPerson(other), followLinks });
      this.discoveries++;
      const data: ErasureData = {
        [identifier.kind === 'email' ? 'email' : identifier.kind === 'cio_id' ? 'cioId' : 'userId']: identifier.value,
      };
      return {
        source: 'erase' as const,
        receivedAt: new Date(),
        body: Buffer.from(JSON.stringify({ id: eventId, type: ERASE_EVENT, data })),
      };
    });
    await this.addTombstones(spellings);
    if (!this.dryRun) await enqueueAll(this.relay.queue, envelopes);
  }
}

/** An international address may have its domain in Punycode, and an accent as part of its letter or after it. */
function otherSpellings({ kind, value }: Identifier): Identifier[] {
  if (kind !== 'email' || !/[^ -~]|xn--/i.test(value)) return [];
  const at = value.lastIndexOf('@') + 1;
  const domains = [domainToASCII, domainToUnicode].map((convert) => convert(value.slice(at)) || value.slice(at));
  const all = domains.flatMap((domain) => ['NFC', 'NFD'].map((form) => (value.slice(0, at) + domain).normalize(form)));
  return [...new Set(all)].filter((other) => other !== value).map((other) => ({ kind, value: other }));
}
