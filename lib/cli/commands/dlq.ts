import type { Connection } from '../../operator/connection.js';
import { adviceFor } from '../../operator/dlq/advice.js';
import type { DlqChange } from '../../operator/dlq/change.js';
import type { DeadEvent, DeadFilters } from '../../operator/dlq/find.js';
import { dropQuestion, replayQuestion } from '../../operator/dlq/questions.js';
import { tooOldWarning } from '../../operator/too-old.js';
import { groupBy } from '../../values/lists.js';
import { count, shorten } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import {
  changeFlags,
  deadFilterFlags,
  oneSourceFlag,
  relayFlags,
  type ChangeOptions,
  type RelayOptions,
} from '../options.js';
import { confirm } from '../prompt.js';
import { clean, note, show, table, toJson } from '../terminal.js';

const SHOWN_PER_REASON = 20;
const SHOWN_OF_DETAIL = 200;

const list = define('list', 'list dead events, grouped by reason')
  .example('dlq list --since 2h')
  .flags(deadFilterFlags(), relayFlags())
  .runs(async (options: RelayOptions & DeadFilters) => {
    const { findDead } = await import('../../operator/dlq/find.js');
    const events = await findDead(await connect(options), options, () => ({}));
    show(options, events, () => {
      const groups = [...groupBy(events, ({ reason }) => reason)]
        .sort(([, one], [, other]) => other.length - one.length)
        .map(([reason, some]) => describeGroup(reason, some));
      return groups.join('\n\n') || 'No dead events.';
    });
  });

function describeGroup(reason: string, events: DeadEvent[]): string {
  const rows = events
    .slice(-SHOWN_PER_REASON)
    .map(({ eventId, type, diedAt, detail }) => [eventId, type, diedAt, shorten(detail, SHOWN_OF_DETAIL)]);
  const more =
    events.length > rows.length ? [`  and ${count(events.length - rows.length, 'earlier one')}; --json lists all`] : [];
  const title = `${clean(reason)}: ${count(events.length, 'event')}. ${adviceFor(reason)}`;
  return [title, table(rows, '  '), ...more].join('\n');
}

const showOne = define('show <event-id>', 'show a dead event, its payload and why it died')
  .example('dlq show evt_123')
  .flags(oneSourceFlag(), relayFlags())
  .runs(async (eventId: string, options: RelayOptions & DeadFilters) => {
    const { readDead } = await import('../../operator/dlq/find.js');
    const event = await readDead(await connect(options), eventId, options.source);
    show(options, event, () => {
      const facts = table([
        ['Event', event.eventId],
        ['Type', event.type],
        ['Source', event.source],
        ['Received', event.receivedAt],
        ['Died', event.diedAt],
        ['Reason', `${event.reason}: ${event.detail}`],
        ['Next', adviceFor(event.reason)],
      ]);
      return `${facts}\n\n${event.payload === undefined ? clean(event.body) : toJson(event.payload)}`;
    });
  });

type Options = ChangeOptions & DeadFilters & { resendUnconfirmed?: boolean };

/**
 * Runs `change` as a dry run, asks for confirmation, and then runs it on exactly the events that the dry run found.
 * With --yes or --dry-run it runs only once. Returns the results of the last run and of the first.
 */
async function askAndChange<Result extends { events: number; messageIds: Set<string> }>(
  change: (relay: Connection, options: Options & DlqChange) => Promise<Result>,
  [ids, given]: [string[], Options],
  question: (found: Result) => string,
): Promise<[done: Result, found: Result]> {
  const options = ids.length > 0 ? { ...given, id: [...ids, ...(given.id ?? [])] } : given;
  const relay = await connect(options);
  const found = await change(relay, { ...options, dryRun: options.dryRun || !options.yes });
  if (options.dryRun || options.yes || found.events === 0) return [found, found];
  await confirm(options, question(found));
  return [await change(relay, { ...options, only: found.messageIds }), found];
}

const drop = define('drop [event-id...]', 'delete dead events for good')
  .example('dlq drop --id evt_123')
  .flags(deadFilterFlags(), changeFlags())
  .runs(async (ids: string[], options: Options) => {
    const { dropDead } = await import('../../operator/dlq/change.js');
    const [{ events }] = await askAndChange(dropDead, [ids, options], dropQuestion);
    const dryRun = !!options.dryRun;
    show(options, { dryRun, dropped: events }, () => `${dryRun ? 'Would drop' : 'Dropped'} ${count(events, 'event')}.`);
  });

const replay = define('replay [event-id...]', 'put dead events back on the queue')
  .example('dlq replay --reason schema')
  .flags(deadFilterFlags(), changeFlags())
  .option('--resend-unconfirmed', 'also send again the messages that may already have gone')
  .runs(async (ids: string[], options: Options) => {
    const { replayDead } = await import('../../operator/dlq/change.js');
    const [{ events }, { tooOld, unconfirmed }] = await askAndChange(replayDead, [ids, options], (found) =>
      replayQuestion(found, options.resendUnconfirmed),
    );
    const left = options.resendUnconfirmed ? 0 : unconfirmed;
    if (tooOld > 0) note(tooOldWarning(tooOld));
    if (left > 0)
      note(`Left ${count(left, 'event')} whose message may already have gone; --resend-unconfirmed sends it again.`);
    const result = { dryRun: !!options.dryRun, replayed: events, tooOldForCampaigns: tooOld, leftUnconfirmed: left };
    show(options, result, () => `${options.dryRun ? 'Would put' : 'Put'} ${count(events, 'event')} back on the queue.`);
  });

export const dlq = define('dlq', 'look at, replay or drop dead events')
  .example('dlq list')
  .subcommands(list, showOne, replay, drop);
