import { createPeopleFinder, type FindPeople } from '../../rules/people.js';
import { isFinished, type Entry } from '../../store/ledger/entries.js';
import { PAUSE_KEY, type Pause } from '../../store/ledger/pause.js';
import { decodeProgress, progressKey, type ProgressItem } from '../../store/ledger/progress.js';
import { personHasher, type PersonHasher, type PersonItem } from '../../store/ledger/tombstones.js';
import { createHasher, type Hasher } from '../../values/hashes.js';
import type { Job } from '../job.js';
import type { Invocation } from '../worker.js';
import { isolateSuspects } from './isolate.js';

/** What the stages share while they work on one batch. */
export interface Batch extends Invocation {
  /** One job for each distinct event. */
  jobs: Job[];
  /** Each further copy of an event, with the job that is worked on in its place. */
  copies: Map<Job, Job>;
  /** The latest pause, if there has ever been one. */
  pause?: Pause;
  hash: Hasher;
  hashPerson: PersonHasher;
  findPeople: FindPeople;
  /** The ledger's items for the people in this batch, by key. The suppress stage reads them. */
  personItems: Map<string, PersonItem>;
}

/** Stage 1. Sets aside the copies of an event, and the events that the ledger has as finished. */
export async function screen(allJobs: readonly Job[], invocation: Invocation): Promise<Batch> {
  const { table, hashKey, settings } = invocation;
  const { jobs, copies } = splitCopies(allJobs);
  const keys = jobs.flatMap(({ key, attempt, message }) => (attempt > 1 ? [key, progressKey(message.messageId)] : key));
  const [entries, key] = await Promise.all([table.getAll<Entry & ProgressItem>([PAUSE_KEY, ...keys]), hashKey()]);
  const pause = entries.get(PAUSE_KEY) as Pause | undefined;
  for (const job of jobs) {
    job.retryingSince = Math.max(job.message.sentAt, pause?.resumedAt ?? 0);
    job.entry = entries.get(job.key);
    job.progress = decodeProgress(entries.get(progressKey(job.message.messageId)));
    if (isFinished(job.entry?.state) && !job.envelope.replay) job.outcome = { state: 'duplicate' };
  }
  isolateSuspects(jobs);

  const hash = createHasher(key);
  const findPeople = createPeopleFinder(settings.privacy.personKeys);
  return {
    ...invocation,
    jobs,
    copies,
    pause,
    hash,
    hashPerson: personHasher(hash),
    findPeople,
    personItems: new Map(),
  };
}

function splitCopies(jobs: readonly Job[]): Pick<Batch, 'jobs' | 'copies'> {
  const firsts = new Map<string, Job>();
  const copies = new Map<Job, Job>();
  for (const job of jobs) {
    const first = firsts.get(job.key);
    if (first) copies.set(job, first);
    else firsts.set(job.key, job);
  }
  return { jobs: [...firsts.values()], copies };
}
