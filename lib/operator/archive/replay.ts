import type { ArchiveRecord } from '../../store/archive/format.js';
import { entryKey, type Entry } from '../../store/ledger/entries.js';
import { enqueueAll } from '../../store/queue/queue.js';
import { count } from '../../values/text.js';
import type { Connection } from '../connection.js';
import { notFoundWarning } from '../filters.js';
import { isTooOld, tooOldWarning } from '../too-old.js';
import { isReplayable, toReplay, visitEvents, type ArchiveFilters } from './scan.js';
import { TypeNames } from './type-names.js';

export interface ReplayOptions extends ArchiveFilters {
  sendMessages?: boolean;
  allowDestructive?: boolean;
}

export interface ReplayPlan {
  counts: { events: number; byType: Record<string, number>; tooOldForCampaigns: number; unreadable: number };
  /** What the user should know before confirming. */
  warnings: string[];
  /** Puts the events on the queue. */
  run: () => Promise<void>;
}

export async function planReplay(relay: Connection, options: ReplayOptions): Promise<ReplayPlan> {
  const allowed = { messages: !!options.sendMessages, destructive: !!options.allowDestructive };
  const isChosen = (record: ArchiveRecord) => isReplayable(record, options);
  const byType = new Map<string, number>();
  const names = new TypeNames();
  const found = { events: 0, tooOld: 0, unreadable: 0, withMessages: 0 };
  const foundIds = new Set<string>();
  let lastArchivedAt = '';

  await visitEvents(relay, options, async (records) => {
    const chosen = records.filter(isChosen);
    if (options.id) for (const { eventId } of chosen) foundIds.add(eventId);
    const readable = chosen.filter(({ payload }) => payload !== null);
    found.unreadable += chosen.length - readable.length;
    found.events += readable.length;
    for (const { source, type, createdAt, archivedAt } of readable) {
      const name = names.of({ source, type });
      byType.set(name, (byType.get(name) ?? 0) + 1);
      if (isTooOld(Date.parse(createdAt))) found.tooOld++;
      if (archivedAt > lastArchivedAt) lastArchivedAt = archivedAt;
    }
    if (!allowed.messages) return;
    const entries = await relay.table.getAll<Entry>(readable.map(({ source, eventId }) => entryKey(source, eventId)));
    found.withMessages += [...entries.values()].filter(({ claims }) => claims).length;
  });

  const { events, tooOld, unreadable, withMessages } = found;
  const warnings = [
    notFoundWarning(options, foundIds, 'the archive'),
    unreadable > 0 &&
      `Leaving out ${count(unreadable, 'event')} archived without a payload, because the body could not be parsed.`,
    tooOld > 0 && tooOldWarning(tooOld),
    // An idempotency record's key is a hash, so the relay cannot tell an edited message from a new one.
    withMessages > 0 &&
      `${count(withMessages, 'event')} had a message before. It goes AGAIN if you have since changed its "to", its key, or with no key its template.`,
    !allowed.messages && 'Messages are held back; --send-messages sends those that never went.',
    !allowed.destructive && 'Deletes, merges, opt-outs and opt-ins are held back; --allow-destructive runs them.',
  ].filter((warning) => warning !== false);

  // Leave out events that were archived after the count, because the user agreed only to the counted ones.
  const isCounted = (record: ArchiveRecord) =>
    isChosen(record) && record.payload !== null && !(record.archivedAt > lastArchivedAt);
  const run = () =>
    visitEvents(relay, { ...options, label: 'Replaying' }, (records) =>
      enqueueAll(
        relay.queue,
        records.filter(isCounted).map((record) => toReplay(record, allowed)),
      ),
    );
  const mostFirst = [...byType].sort(([, one], [, other]) => other - one);
  return {
    counts: { events, byType: Object.fromEntries(mostFirst), tooOldForCampaigns: tooOld, unreadable },
    warnings,
    run,
  };
}
