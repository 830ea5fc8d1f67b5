import { createPeopleFinder, type FindPeople } from '../../rules/people.js';
import { peopleInBody } from '../../sources/parse.js';
import { personKeysIn } from '../../stack/outputs.js';
import { actionsOf } from '../../store/archive/actions.js';
import { eventKey, isRunRecord, type ArchiveRecord, type ObjectKey } from '../../store/archive/format.js';
import { withLease, type Lease } from '../../store/ledger/lease.js';
import type { Hasher } from '../../values/hashes.js';
import type { Identifier } from '../../values/identifiers.js';
import { isLongInteger, tryJson } from '../../values/json.js';
import { mapToEnd } from '../../values/lists.js';
import { ARCHIVE_LEASE } from '../../warehouse/compact.js';
import { openObject, readObjects, type OpenObject } from '../archive/objects.js';
import type { Connection } from '../connection.js';
import { eventKeyOf } from '../dlq/find.js';
import { scanDlq, type DeadLetter } from '../dlq/scan.js';
import { ErasedPeople } from './erased-people.js';
import { fieldsInText } from './fields-in-text.js';
import { OtherKeys } from './other-keys.js';

export interface ErasureOptions {
  dryRun?: boolean;
  /** Keys to treat as if they were among `privacy.personKeys`. */
  key?: readonly string[];
}

const PARALLEL_REWRITES = 4;

/**
 * One run of `erase`. If any run of an event names an erased person, every record and dead letter of that event is
 * removed. Whatever shows that something must go is itself removed last, so an interrupted erasure can be repeated.
 */
export class Erasure {
  readonly people: ErasedPeople;
  readonly removed = { archive: new Set<string>(), dlq: new Set<string>() };
  otherKeys = new OtherKeys(new Set());
  /** The keys of the events to remove. */
  private readonly events = new Set<string>();
  /** The keys of the objects that have been searched since the last discovery. */
  private readonly searched = new Set<string>();
  private discoveriesWhenSearched = -1;
  /** The objects that hold records to remove, and whether any of those records does not itself name the person. */
  private readonly toRewrite = new Map<string, { object: ObjectKey; hasOtherRuns: boolean }>();
  /** The first release archived long integer ids rounded to a double. These are the erased ids, rounded likewise. */
  private readonly rounded: Set<string>;
  private readonly find: FindPeople;

  constructor(
    private readonly relay: Connection,
    hash: Hasher,
    named: readonly Identifier[],
    private readonly options: ErasureOptions,
  ) {
    this.people = new ErasedPeople(relay, hash, !!options.dryRun);
    this.rounded = new Set(named.flatMap(({ value }) => (isLongInteger(value) ? String(Number(value)) : [])));
    this.find = createPeopleFinder([...personKeysIn(relay.outputs), ...(options.key ?? [])]);
  }

  /** Searches until every object has been searched since the last discovery of an identifier or an event. */
  async searchArchive(): Promise<void> {
    const skip = ({ key }: ObjectKey) => this.searched.has(key);
    let before: number;
    do {
      before = this.discoveries;
      this.forgetOutdatedSearches();
      await this.relay.progress('Searching the archive', 1, async (advance) => {
        for await (const object of readObjects(this.relay, { skip }, advance)) {
          await this.searchObject(object);
          this.forgetOutdatedSearches();
        }
      });
      if (this.discoveries === before) await this.people.followBrowserLinks();
    } while (this.discoveries !== before);
  }

  /** Removes the events from the archive and the DLQ. Resolves to the number of DLQ messages that could not be read. */
  async remove(): Promise<number> {
    let unseen = 0;
    const work = async (lease?: Lease) => {
      await this.searchArchive();
      // A dead letter can be the only run that names the person. It stays until the event's records have gone.
      const onlyInDlq = new Set<string>();
      unseen = await this.sweepDlq(onlyInDlq);
      for (const key of onlyInDlq) this.events.add(key);
      if (onlyInDlq.size > 0) await this.searchArchive();
      if (lease) await this.removeFromArchive(lease);
      if (onlyInDlq.size > 0) unseen = await this.sweepDlq();
    };
    const onWait = () => this.relay.warn('Waiting for a compaction or another erasure to finish.');
    await (this.options.dryRun ? work() : withLease(this.relay.table, ARCHIVE_LEASE, { onWait }, work));
    return unseen;
  }

  private get discoveries(): number {
    return this.people.discoveries + this.events.size;
  }

  /** After a discovery, the objects that were searched before it may hold more to remove. */
  private forgetOutdatedSearches(): void {
    if (this.discoveries === this.discoveriesWhenSearched) return;
    this.discoveriesWhenSearched = this.discoveries;
    this.searched.clear();
    this.otherKeys = new OtherKeys(this.people.ids);
  }

  private async searchObject({ records, ...object }: OpenObject): Promise<void> {
    let [hasAny, hasOtherRuns] = [false, false];
    for (const record of records()) {
      if (record.source !== 'browser') this.people.noteTrustedLinks(record.ties);
      const content = contentOf(record);
      const namesThem = this.namesThem(record, content);
      if (!namesThem && !this.events.has(eventKey(record))) {
        this.otherKeys.search(record, content);
        continue;
      }
      hasAny = true;
      hasOtherRuns ||= !namesThem;
      this.events.add(eventKey(record));
      if (isRunRecord(record)) this.removed.archive.add(eventKey(record));
      await this.people.followLinksOf(record);
      await this.people.queueSuppressionsFoundIn(content);
    }
    if (hasAny) this.toRewrite.set(object.key, { object, hasOtherRuns });
    this.searched.add(object.key);
  }

  /** The content is searched as well as `people`, since there may be more person keys now than when it was archived. */
  private namesThem({ people, eventId, type, payload }: ArchiveRecord, [json, ...rest]: Content): boolean {
    const named = [...this.find(json, type), ...this.find([rest, eventId, type])];
    // A rounded id may belong to someone else. Its record goes, but no link starts from it, since it is not suppressed.
    const isRounded = ({ value }: Identifier) => this.rounded.has(value) && !payload?.includes(`"${value}"`);
    return this.people.includesAny(people, named) || named.some(isRounded);
  }

  private async removeFromArchive(lease: Lease): Promise<void> {
    const { archive } = this.relay;
    const rewrite = (targets: { object: ObjectKey }[], keeps: (record: ArchiveRecord) => boolean) =>
      mapToEnd(targets, PARALLEL_REWRITES, async ({ object }) => {
        // If the object has gone, compaction merged it before this erasure took the lease.
        const fetched = await archive.fetch(object.key);
        if (!fetched) return;
        const records = [...openObject(object, fetched).records()].filter(keeps);
        await archive.write({ key: object.key, etag: fetched.etag, records }, await lease.confirm());
      });
    const isOthers = (record: ArchiveRecord) => !this.events.has(eventKey(record));
    const targets = [...this.toRewrite.values()];
    await this.people.deferUnfollowedLinks();
    await rewrite(
      targets.filter(({ hasOtherRuns }) => hasOtherRuns),
      (record) => isOthers(record) || this.namesThem(record, contentOf(record)),
    );
    await rewrite(targets, isOthers);
  }

  /** Deletes the dead letters of the events found so far. Adds to `further` the other events that name the people. */
  private sweepDlq(further?: Set<string>): Promise<number> {
    // Keep this erasure's own suppressions. If Customer.io refused one, its dead letter is the only sign of that.
    const isOwnRequest = ({ envelope, parsed }: DeadLetter) =>
      envelope.source === 'erase' && [...this.people.requests.values()].some(({ eventId }) => eventId === parsed.id);
    const namesThem = ({ envelope, parsed, failure }: DeadLetter, fields: unknown) =>
      this.people.includesAny(failure.people, [
        ...peopleInBody(envelope, parsed, this.find).people,
        ...this.find([fields, parsed.id, parsed.type]),
      ]);

    return scanDlq(this.relay, async (letters) => {
      const theirs: DeadLetter[] = [];
      for (const letter of letters.filter((each) => !isOwnRequest(each))) {
        const { envelope, parsed } = letter;
        const fields = fieldsInText(parsed.json ?? envelope.body.toString());
        if (this.events.has(eventKeyOf(letter))) theirs.push(letter);
        else if (!namesThem(letter, fields))
          this.otherKeys.search({ source: envelope.source, eventId: parsed.id }, [parsed.json, fields]);
        else if (further) further.add(eventKeyOf(letter));
        else theirs.push(letter);
      }
      await this.people.queueSuppressionsFoundIn(theirs.map(({ parsed }) => parsed.json));
      for (const letter of theirs) this.removed.dlq.add(eventKeyOf(letter));
      return this.options.dryRun ? [] : theirs;
    });
  }
}

/** All of a record in which a person may be named. */
type Content = [payload: unknown, actions: unknown, fieldsInText: unknown];

function contentOf(record: ArchiveRecord): Content {
  const [json, actions] = [tryJson(record.payload ?? ''), actionsOf(record)];
  // Most records have no field inside a string, and their text shows that faster than a walk through them.
  const mayHaveFields = [record.payload, record.actions].some((text) => text?.includes('=') || text?.includes('\\"'));
  return [json, actions, mayHaveFields ? fieldsInText([json, actions]) : []];
}
