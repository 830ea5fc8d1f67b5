import pMap from 'p-map';
import { decryptPrimary, encryptPrimary } from '../../store/ledger/redirects.js';
import { PARALLEL_CALLS } from '../../store/ledger/table.js';
import { personKey, type Redirect } from '../../store/ledger/tombstones.js';
import { isSameEvent, type EventTime } from '../../values/event-time.js';
import { identifierKey, type Identifier } from '../../values/identifiers.js';
import type { Batch } from '../1-screen/screen.js';
import type { LastWriteCache } from './last-write-cache.js';
import type { Step } from './steps.js';

/** How many merges of one identifier are remembered. It can be merged again once something has created it again. */
const MAX_REDIRECTS = 20;

type WriteRedirects = (people: Record<'primary' | 'secondary', string>, redirects: Redirect[]) => Promise<void>;

/** Stores the redirects by which late activity follows a merge. Only the holder of the secondary's lock may use it. */
export class RedirectWriter {
  /** For each merge whose redirect was added, the function that takes it away again. */
  private readonly undo = new Map<Step, () => Promise<void>>();

  /** `personItems` must have been read since the lock was taken. */
  constructor(
    private readonly people: Pick<Batch, 'hash' | 'hashPerson' | 'personItems'>,
    private readonly write: WriteRedirects,
  ) {}

  /** Call this before the merges' cutoffs are saved. Otherwise a crash could leave late activity cut off, with nowhere to go. */
  async add(steps: readonly Step[], lastWrites: LastWriteCache): Promise<void> {
    const { hash, hashPerson, personItems } = this.people;
    const addOne = async (step: Step) => {
      const { person: primary, secondary } = step.operation;
      if (!primary || !secondary || !step.entities[1]) return;
      const hashes = { primary: hashPerson(primary), secondary: hashPerson(secondary) };
      const { cutoff } = lastWrites.of(step.entities[1]);
      // This merge has been sent before, and left its redirect then.
      if (isSameEvent(cutoff, step.time)) return;
      const stored = personItems.get(personKey(hashes.secondary))?.redirects ?? [];
      const before = stored.filter(({ mergedAt }) => !isSameEvent(mergedAt, step.time));
      this.undo.set(step, () => this.write(hashes, before));
      const added = { cutoff, mergedAt: step.time, primary: encryptPrimary(hash, secondary, primary) };
      await this.write(hashes, [...this.joinRepeat(before, secondary, cutoff), added].slice(-MAX_REDIRECTS));
    };
    await pMap(steps, addOne, { concurrency: PARALLEL_CALLS });
  }

  /** Takes away the redirects of merges that Customer.io did not accept. Call this after their cutoffs are rolled back. */
  async remove(steps: readonly Step[]): Promise<void> {
    await pMap(steps, async (step) => this.undo.get(step)?.(), { concurrency: PARALLEL_CALLS });
  }

  /**
   * An app may repeat one alias at every sign-in. So that those do not push the first merge out, the last two redirects
   * become one if they have the same primary. `cutoff` shows whether the later of those merges was accepted.
   */
  private joinRepeat(redirects: Redirect[], secondary: Identifier, cutoff: EventTime | undefined): Redirect[] {
    const [earlier, later] = redirects.slice(-2);
    if (!earlier || !later || later.mergedAt !== cutoff || later.cutoff !== earlier.mergedAt) return redirects;
    const primaryOf = (redirect: Redirect) => identifierKey(decryptPrimary(this.people.hash, secondary, redirect));
    return primaryOf(earlier) === primaryOf(later)
      ? [...redirects.slice(0, -2), { ...earlier, mergedAt: later.mergedAt }]
      : redirects;
  }
}
