import { setTimeout as sleep } from 'node:timers/promises';
import { newestFirst, textLengthOf, type ArchiveRecord } from '../../store/archive/format.js';
import { chunksBySize } from '../../values/lists.js';
import { findEvents, withLatestState, type CurrentRecord, type ListFilters } from '../archive/events.js';
import { followArchive } from '../archive/follow.js';
import { createMatcher, inState } from '../archive/scan.js';
import { SeenEvents } from '../archive/seen.js';
import type { Connection } from '../connection.js';
import { passes } from '../filters.js';
import { Overview } from './overview.js';

const LOOK_EVERY_MS = 1000;
/** How many different searches are kept up to date. */
const MAX_LISTS = 10;
const MAX_ARRIVALS = 5000;
const MAX_ARRIVALS_TEXT = 50_000_000;

/** The inspector's view of the archive. It reads the archive once, and on later calls reads only the new objects. */
export class LiveArchive {
  private next?: () => Promise<ArchiveRecord[]>;
  private looking = { at: 0, done: Promise.resolve() };
  /** The most recently archived records. `before` counts the earlier arrivals that have been dropped from this list. */
  private readonly arrivals = { records: [] as ArchiveRecord[], before: 0 };
  private readonly lists = new Map<string, { events: CurrentRecord[]; upTo: number }>();
  private counting?: { overview: Overview; failure?: Error };

  constructor(private readonly relay: Connection) {}

  /**
   * Lists events. `name` identifies the search, so that its result is cached. A long search stops if `signal` aborts.
   */
  async list(name: string, filters: ListFilters, signal: AbortSignal): Promise<CurrentRecord[]> {
    await this.lookForNew();
    const { records, before } = this.arrivals;
    const [upTo, known] = [before + records.length, this.lists.get(name)];
    let events: CurrentRecord[];
    if (known && known.upTo >= before) {
      const fresh = records.slice(known.upTo - before);
      const matching = fresh.length > 0 ? fresh.filter(await createMatcher(this.relay, filters)) : [];
      const seen = new SeenEvents();
      const day = ({ receivedAt }: CurrentRecord) => receivedAt.slice(0, 10);
      events = (await withLatestState<CurrentRecord>(this.relay, [...matching, ...known.events]))
        .filter((event) => inState(filters, event) && passes(filters, event, Date.parse(event.createdAt)))
        .sort((one, other) => day(other).localeCompare(day(one)) || newestFirst(one, other))
        .filter((event) => seen.add(event))
        .slice(0, filters.limit);
    } else {
      const progress: Connection['progress'] = (_label, _total, step) => step(() => signal.throwIfAborted());
      events = await findEvents({ ...this.relay, progress }, filters);
    }
    this.lists.delete(name);
    // If events have dropped out of a full list, do not cache it: the next call must refill it from the archive.
    if (!(known?.events.length === filters.limit && events.length < filters.limit))
      this.lists.set(name, { events, upTo });
    for (const old of [...this.lists.keys()].slice(0, -MAX_LISTS)) this.lists.delete(old);
    return events;
  }

  /** The counts for the whole archive. They may still be growing, and their `progress` says how much has been read. */
  async overview(): Promise<Overview> {
    await this.lookForNew();
    if (!this.counting) {
      const counting: { overview: Overview; failure?: Error } = (this.counting = {
        overview: new Overview(this.relay),
      });
      const reading = counting.overview.readArchive().catch((error: Error) => void (counting.failure = error));
      // Wait briefly, so that a small archive is never shown half counted.
      await Promise.race([reading, sleep(500)]);
    }
    const { overview, failure } = this.counting;
    if (failure) {
      this.counting = undefined;
      throw failure;
    }
    await overview.recheck();
    return overview;
  }

  private lookForNew(): Promise<void> {
    if (Date.now() - this.looking.at < LOOK_EVERY_MS) return this.looking.done;
    const looking = { at: Infinity, done: this.takeInNew().finally(() => (looking.at = Date.now())) };
    return (this.looking = looking).done;
  }

  private async takeInNew(): Promise<void> {
    const fresh = (await this.next?.()) ?? [];
    this.next ??= await followArchive(this.relay);
    const records = this.arrivals.records.concat(fresh);
    const [newest = []] = chunksBySize(records.toReversed(), textLengthOf, MAX_ARRIVALS_TEXT, MAX_ARRIVALS);
    this.arrivals.before += records.length - newest.length;
    this.arrivals.records = newest.reverse();
    await this.counting?.overview.add(
      fresh.filter(({ replay }) => !replay),
      'newer',
    );
  }
}
