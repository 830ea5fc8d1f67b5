import type { Scrub } from '../../rules/privacy.js';
import { isSender } from '../../sources/source.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import type { Redactor } from '../../values/redact.js';
import type { Job } from '../job.js';
import { recordActions } from './recorded-actions.js';

/**
 * A record for each run that is about to end, except those that name an erased person. The payload and the actions go
 * through `redact` here. The outcome has been through it already.
 */
export function toArchiveRecords(jobs: readonly Job[], redact: Redactor, scrub: Scrub): ArchiveRecord[] {
  const archivedAt = new Date().toISOString();
  return jobs.flatMap((job) => {
    const { outcome, envelope, parsed, payload } = job;
    if (!outcome || outcome.state === 'retrying' || outcome.state === 'duplicate' || job.concernsSuppressed) return [];
    return {
      version: 1,
      source: envelope.source,
      sender: isSender(envelope.source) ? envelope.source : undefined,
      eventId: parsed.id,
      seed: parsed.idempotencyKey === parsed.id ? undefined : parsed.idempotencyKey,
      type: parsed.type,
      createdAt: (parsed.event?.createdAt ?? envelope.receivedAt).toISOString(),
      receivedAt: envelope.receivedAt.toISOString(),
      archivedAt,
      runId: job.message.messageId,
      replay: envelope.replay && true,
      state: outcome.state,
      reason: outcome.reason,
      detail: outcome.detail,
      people: job.people,
      ties: job.links,
      payload: payload && redact.json(payload),
      actions: recordActions(job, redact, scrub),
    };
  });
}
