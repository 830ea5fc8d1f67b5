import { randomUUID } from 'node:crypto';
import pMap from 'p-map';
import { createPeopleFinder, type FindPeople } from '../../rules/people.js';
import { ERASE_EVENT, type Erasure as ErasureData } from '../../sources/commands.js';
import { peopleInBody } from '../../sources/parse.js';
import { SOURCES } from '../../sources/source.js';
import { personKeysIn } from '../../stack/outputs.js';
import type { ArchiveRecord, ObjectKey } from '../../store/archive/format.js';
import { withLease, type Lease } from '../../store/ledger/lease.js';
import { PARALLEL_CALLS } from '../../store/ledger/table.js';
import { Suppressed, type Tombstone } from '../../store/ledger/identity-links.js';
import { personHasher, personKey, writeTombstone, type PersonItem } from '../../store/ledger/tombstones.js';
import { enqueueAll } from '../../store/queue/queue.js';
import type { Hasher } from '../../values/hashes.js';
import { spellingsOf, toIdentifier, type Identifier } from '../../values/identifiers.js';
import { isLongInteger, isRecord, tryJson } from '../../values/json.js';
import { ARCHIVE_LEASE } from '../../warehouse/compact.js';
import { readObjects, type OpenObject } from '../archive/objects.js';
import type { Connection } from '../connection.js';
import { eventKeyOf } from '../dlq/find.js';
import { scanDlq } from '../dlq/scan.js';

/**
 * One run of `erase`. It writes the tombstones that a record leads to before it deletes that record, so a run that is
 * interrupted can simply be repeated.
 */
export class Erasure {
  /** Every identifier of the people being erased. */
  readonly people = new Suppressed();
  /** The suppressions put on the queue, by the hash of their identifier. */
  readonly requests = new Map<string, Identifier & { eventId: string }>();
  readonly removed = { archive: new Set<string>(), dlq: new Set<string>() };
  /** The hashes of identifiers that have an identity link in the archive or the ledger. */
  private readonly linked = new Set<string>();
  private readonly requestIds = new Set<string>();
  private readonly searched = new Set<string>();
  /** The first release archived long integer ids rounded to a double. These are the erased ids, rounded likewise. */
  private readonly rounded = new Set<string>();
  private readonly find: FindPeople;

  constructor(
    private readonly relay: Connection,
    private readonly hash: Hasher,
    private readonly dryRun: boolean,
  ) {
    this.find = createPeopleFinder(personKeysIn(relay.outputs));
  }

  async suppress(identifiers: readonly Identifier[]): Promise<void> {
    for (const { value } of identifiers) if (isLongInteger(value)) this.rounded.add(String(Number(value)));
    await this.addTombstones(identifiers.map(personHasher(this.hash)).map((hash) => ({ hash, followLinks: true })));
    await this.queueSuppressions(identifiers);
  }

  isLinked(identifier: Identifier): boolean {
    return this.linked.has(personHasher(this.hash)(identifier));
  }

  /** Searches the objects not yet searched. If one reveals another identifier, all are searched again for that. */
  async sweepArchive(): Promise<void> {
    const { relay } = this;
    const sweep = async (lease?: Lease) => {
      for (let known = 0; known < this.people.size;) {
        if (known > 0) this.searched.clear();
        known = this.people.size;
        await relay.progress('Searching the archive', 1, async (advance) => {
          const skip = ({ key }: ObjectKey) => this.searched.has(key);
          for await (const object of readObjects(relay, { skip, sources: SOURCES }, advance))
            await this.sweepObject(object, lease);
        });
      }
    };
    const onWait = () => relay.warn('Waiting for a compaction or another erasure to finish.');
    await (this.dryRun ? sweep() : withLease(relay.table, ARCHIVE_LEASE, { onWait }, sweep));
  }

  /** Resolves to the number of messages that could not be looked at. */
  sweepDlq(): Promise<number> {
    return scanDlq(this.relay, async (letters) => {
      // Keep this run's own suppressions. If Customer.io refused one, its dead letter is the only sign that it is not
      // done.
      const theirs = letters.filter(
        ({ envelope, parsed, failure }) =>
          !this.requestIds.has(parsed.id) &&
          this.concerns(failure.people, peopleInBody(envelope, parsed.json, this.find).people),
      );
      await this.queueSuppressions(theirs.flatMap(({ parsed }) => candidatesIn(parsed.json)));
      for (const letter of theirs) this.removed.dlq.add(eventKeyOf(letter));
      return this.dryRun ? [] : theirs;
    });
  }

  private async sweepObject(object: OpenObject, lease?: Lease): Promise<void> {
    const records = [...object.records()];
    const kept: ArchiveRecord[] = [];
    for (const record of records) {
      const payload = tryJson(record.payload ?? '');
      // The payload is searched again in case `personKeys` has grown since it was archived.
      const named = this.find(payload);
      if (this.concerns(record.people, named)) {
        await this.followLinks(record);
        await this.queueSuppressions(candidatesIn(payload));
        if (record.source !== 'sync') this.removed.archive.add(`${record.source} ${record.eventId}`);
      } else if (named.some(({ value }) => this.rounded.has(value) && !record.payload?.includes(`"${value}"`))) {
        // The rounded id may belong to someone else, so remove the record but do not follow its identity links.
        this.removed.archive.add(`${record.source} ${record.eventId}`);
      } else {
        kept.push(record);
      }
    }
    if (kept.length < records.length && lease)
      await this.relay.archive.write({ ...object, records: kept }, await lease.confirm());
    this.searched.add(object.key);
  }

  private concerns(hashes: readonly string[], identifiers: readonly Identifier[]): boolean {
    return [...hashes, ...identifiers.flatMap(spellingsOf).map(personHasher(this.hash))].some((hash) =>
      this.people.has(hash),
    );
  }

  private async followLinks({ ties: links }: ArchiveRecord): Promise<void> {
    for (const link of links) {
      for (const hash of [...link.own, ...link.shared]) this.linked.add(hash);
      await this.addTombstones(this.people.follow(link));
    }
  }

  private async addTombstones(tombstones: Tombstone[]): Promise<void> {
    for (const tombstone of tombstones) this.people.add(tombstone);
    if (!this.dryRun)
      await pMap(tombstones, (tombstone) => writeTombstone(this.relay.table, tombstone, 'erase'), {
        concurrency: PARALLEL_CALLS,
      });
    await this.loadTombstones(tombstones.map(({ hash }) => hash));
  }

  /** Loads the stored tombstones of these identifiers, and of the identifiers that are linked to them. */
  private async loadTombstones(hashes: readonly string[]): Promise<void> {
    const stored = await this.relay.table.getAll<PersonItem>(hashes.map(personKey));
    const next = hashes.flatMap((hash) => {
      const { suppressedAt, leads = false, tiedTo } = stored.get(personKey(hash)) ?? {};
      if (suppressedAt) this.people.add({ hash, followLinks: leads });
      if (tiedTo) this.linked.add(hash);
      return this.people.followsLinksOf(hash) ? [...(tiedTo ?? [])] : [];
    });
    const unknown = next.filter((hash) => !this.people.has(hash));
    if (unknown.length > 0) await this.loadTombstones(unknown);
  }

  /** Queues a suppression in Customer.io for each candidate that is being erased, once for each. */
  private async queueSuppressions(candidates: readonly Identifier[]): Promise<void> {
    const hashPerson = personHasher(this.hash);
    const envelopes = candidates.flatMap((identifier) => {
      if (!this.people.has(hashPerson(identifier)) || this.requests.has(hashPerson(identifier))) return [];
      const eventId = `erase_${randomUUID()}`;
      this.requestIds.add(eventId);
      this.requests.set(hashPerson(identifier), { ...identifier, eventId });
      const data: ErasureData = {
        [identifier.kind === 'email' ? 'email' : identifier.kind === 'cio_id' ? 'cioId' : 'userId']: identifier.value,
      };
      return {
        source: 'erase' as const,
        receivedAt: new Date(),
        body: Buffer.from(JSON.stringify({ id: eventId, type: ERASE_EVENT, data })),
      };
    });
    if (!this.dryRun) await enqueueAll(this.relay.queue, envelopes);
  }
}

/**
 * Every value in a payload, read as an id and as an email. Identity links hold only hashes, but Customer.io needs the
 * identifier itself, so erasure looks for the values that have those hashes.
 */
function candidatesIn(json: unknown): Identifier[] {
  const found: Identifier[] = [];
  // A list rather than recursion, because dead letters can nest to any depth.
  const pending = [json];
  for (const value of pending) {
    if (typeof value === 'string' || typeof value === 'number')
      found.push(...(['id', 'email'] as const).flatMap((kind) => toIdentifier(kind, value) ?? []));
    else if (Array.isArray(value) || isRecord(value)) for (const child of Object.values(value)) pending.push(child);
  }
  return found;
}
