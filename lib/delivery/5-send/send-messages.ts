import pMap from 'p-map';
import type { Message } from '../../customerio/messages.js';
import type { IdempotencyRecord } from '../../store/ledger/idempotency.js';
import type { Hasher } from '../../values/hashes.js';
import { oldestFirst, undecided, type Job } from '../job.js';
import { awsUnavailable, type Dead, type Outcome } from '../outcome.js';
import { sendOnce, type Messaging } from './send-once.js';

/** Enough to reach the rate cap, and the most messages that one crash or outage can leave unconfirmed. */
const MAX_IN_FLIGHT = 8;

/** Sends the messages of the jobs still undecided, whose data Customer.io has therefore accepted. */
export async function sendMessages(jobs: readonly Job[], hash: Hasher, messaging: Messaging): Promise<void> {
  const keyOf = (job: Job, identity: string[]) =>
    `claim#${hash('claim', job.envelope.source, job.parsed.idempotencyKey, ...identity)}`;
  const waits = (job: Job) => Number(job.plan.messages.some(({ needsData }) => needsData));
  const due = oldestFirst(undecided(jobs))
    .filter((job) => job.plan.messages.length > 0)
    .sort((one, other) => waits(one) - waits(other));
  const keysOf = (job: Job, { identity, identityAsGiven }: Message) => [
    keyOf(job, identity),
    keyOf(job, identityAsGiven),
  ];

  let claims: Map<string, IdempotencyRecord>;
  try {
    claims = await messaging.table.getAll(
      due.flatMap((job) => job.plan.messages.flatMap((message) => keysOf(job, message))),
    );
  } catch (error) {
    for (const job of due) job.outcome = awsUnavailable('read the ledger', error);
    return;
  }

  async function sendAllOf(job: Job): Promise<Outcome | undefined> {
    const deaths: Dead[] = [];
    let waiting: Outcome | undefined;
    for (const message of job.plan.messages) {
      const key = keysOf(job, message).find((each) => claims.has(each)) ?? keyOf(job, message.identity);
      job.idempotencyKeys.push(key);
      if (message.needsData && !claims.has(key)) await messaging.sender.letApply();
      const result = await sendOnce(message, key, claims.get(key), messaging);
      if (result?.state === 'dead') deaths.push(result);
      else waiting ??= result;
    }
    // The event dies only when its other messages have had their turn; the claims keep what is known meanwhile.
    const death = deaths.find(({ reason }) => reason === 'send-unconfirmed') ?? deaths[0];
    return waiting ?? (death && { ...death, claims: deaths.flatMap((each) => each.claims ?? []) });
  }

  const run = async (job: Job) => void (job.outcome = await sendAllOf(job));
  // The first goes alone, so that an outage that has already begun costs one message.
  await pMap(due.slice(0, 1), run);
  await pMap(due.slice(1), run, { concurrency: Math.min(MAX_IN_FLIGHT, messaging.sender.pacer.share) });
}
