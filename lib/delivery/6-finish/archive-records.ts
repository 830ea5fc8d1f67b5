import type { Scrub } from '../../rules/privacy.js';
import { isSender } from '../../sources/source.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import type { Redactor } from '../../values/redact.js';
import { withoutAddresses } from '../../values/text.js';
import type { Job } from '../job.js';
import { recordActions } from './recorded-actions.js';

/**
 * A record for each run that is about to end. The payload and the actions go through `redact` here. The outcome has
 * been through it already.
 *
 * A run that names an erased person gets no record. But an earlier run may have archived the payload without naming
 * them, so a later run gets a stub, with the hashes by which `erase` can find the event.
 */
export function toArchiveRecords(jobs: readonly Job[], redact: Redactor, scrub: Scrub): ArchiveRecord[] {
  const archivedAt = new Date().toISOString();
  return jobs.flatMap((job) => {
    const { outcome, envelope, parsed, payload } = job;
    if (!outcome || outcome.state === 'retrying' || outcome.state === 'duplicate') return [];
    // If the id itself names an erased person, so did every earlier run.
    if (job.concernsSuppressed && (job.idNamesSuppressed || !isLaterRun(job))) return [];
    const isStub = job.concernsSuppressed;
    return {
      version: 1,
      source: envelope.source,
      sender: isSender(envelope.source) ? envelope.source : undefined,
      eventId: parsed.id,
      type: isStub ? withoutAddresses(parsed.type) : parsed.type,
      createdAt: (parsed.event?.createdAt ?? envelope.receivedAt).toISOString(),
      receivedAt: envelope.receivedAt.toISOString(),
      archivedAt,
      runId: job.message.messageId,
      replay: isStub || (envelope.replay && true),
      state: outcome.state,
      reason: outcome.reason,
      people: job.people,
      ties: job.links,
      payload: isStub ? null : payload && redact.json(payload),
      seed: isStub || parsed.idempotencyKey === parsed.id ? undefined : parsed.idempotencyKey,
      detail: isStub ? undefined : outcome.detail,
      actions: isStub ? undefined : recordActions(job, redact, scrub),
    };
  });
}

/** A replay, a retry from the DLQ, or an event sent again, whose entry counts more attempts than this message has had. */
function isLaterRun({ envelope, message, entry, attempt }: Job): boolean {
  if (envelope.source === 'erase') return false;
  return !!envelope.replay || !!message.attributes.replayRun || (entry?.attempts ?? 0) >= attempt;
}
