import type { ArchiveRecord } from '../../store/archive/format.js';
import type { Job } from '../job.js';

/** A record for each job that is about to be acknowledged, except replays and events that name an erased person. */
export function toArchiveRecords(jobs: readonly Job[]): ArchiveRecord[] {
  const archivedAt = new Date().toISOString();
  return jobs.flatMap(({ outcome, envelope, parsed, people, links, linked, payload, concernsSuppressed }) => {
    // A sync's row is archived only for its identity links, which erasure follows.
    const isRow = envelope.source === 'sync';
    if (isRow && links.length === 0) return [];
    if (envelope.replay || concernsSuppressed) return [];
    if (!outcome || outcome.state === 'retrying' || outcome.state === 'duplicate') return [];
    return {
      version: 1,
      source: envelope.source,
      eventId: parsed.id,
      seed: parsed.idempotencyKey === parsed.id ? undefined : parsed.idempotencyKey,
      type: parsed.type,
      createdAt: (parsed.event?.createdAt ?? envelope.receivedAt).toISOString(),
      receivedAt: envelope.receivedAt.toISOString(),
      archivedAt,
      state: outcome.state,
      reason: outcome.reason,
      detail: outcome.detail,
      people,
      ties: links,
      payload: isRow ? JSON.stringify(linked.map(({ value }) => value)) : payload,
    };
  });
}
