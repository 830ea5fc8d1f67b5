import { publishAll, type Topic } from '../../store/topic/topic.js';
import type { Batch } from '../1-screen/screen.js';
import { fail, oldestFirst, undecided, type Job } from '../job.js';
import { awsUnavailable, type Retrying } from '../outcome.js';
import { sendMessages } from './send-messages.js';

/** Stage 5. Sends the messages and publications of the jobs whose operations Customer.io has accepted. */
export async function send(batch: Batch): Promise<void> {
  const { jobs } = batch;
  // The two run side by side, so that a failure of either does not hold up the other.
  const [unpublished] = await Promise.all([publish(jobs, batch.topic), sendMessages(batch)]);
  for (const [job, failure] of unpublished) fail(job, failure);
  for (const job of undecided(jobs)) job.outcome = { state: 'delivered' };
}

/** Gives the jobs whose publications did not all reach the topic. */
async function publish(jobs: readonly Job[], topic: Topic): Promise<[Job, Retrying][]> {
  const due = oldestFirst(undecided(jobs).filter(({ plan }) => plan.publications.length > 0));
  const publications = due.flatMap(({ plan }) => plan.publications);
  const failures = await publishAll(topic, publications);
  return due.flatMap((job) => {
    for (const each of job.plan.publications) job.results.set(each, failures.has(each) ? 'failed' : 'sent');
    const failed = job.plan.publications.find((publication) => failures.has(publication));
    return failed ? [[job, awsUnavailable('publish to the topic', failures.get(failed))]] : [];
  });
}
