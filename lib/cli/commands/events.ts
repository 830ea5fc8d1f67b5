import type { Command } from 'commander';
import type { ListedEvent, ListFilters } from '../../operator/archive/events.js';
import type { Run, ShownEvent } from '../../operator/archive/one-event.js';
import type { ArchiveFilters } from '../../operator/archive/scan.js';
import { gistOf } from '../../sources/source.js';
import { UserError } from '../../values/faults.js';
import { shorten } from '../../values/text.js';
import { configIfAny } from '../config.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import {
  archiveFlags,
  configFlag,
  flag,
  oneSourceFlag,
  relayFlags,
  wholeNumber,
  type RelayOptions,
} from '../options.js';
import { clean, print, show, stateCell, table, toJson, type Cell } from '../terminal.js';
import { describeTrace } from './trace.js';

const eventFlags = () => [
  ...archiveFlags('that are now', ['delivered', 'ignored', 'retrying', 'dead']),
  ...relayFlags(),
];
const SHOWN_OF_DATA = 70;
const SHOWN_OF_NAME = 250;

function rowOf({ source, createdAt, eventId, type, state, reason, payload }: ListedEvent): Cell[] {
  const data = JSON.stringify(gistOf(source, payload)) ?? '';
  const [id, name] = [eventId, type].map((text) => shorten(text, SHOWN_OF_NAME));
  return [createdAt.replace(/\.\d+/, ''), id, name, stateCell(state), reason, shorten(data, SHOWN_OF_DATA)];
}

const list = define('list', 'list what arrived, newest first')
  .example("events list --type 'task.*' --state ignored")
  .flags(eventFlags(), flag('--limit <count>', 'how many to list', wholeNumber(100_000)).default(50))
  .option('--follow', 'keep printing new events; with --json, one a line')
  .runs(async (options: RelayOptions & ListFilters & { follow?: boolean }) => {
    const relay = await connect(options);
    if (options.follow) {
      const { followEvents } = await import('../../operator/archive/follow.js');
      for await (const event of followEvents(relay, options))
        print(options.json ? clean(JSON.stringify(event)) : table([rowOf(event)]));
    }
    const events = await (await import('../../operator/archive/events.js')).listEvents(relay, options);
    const header = ['Time', 'Event', 'Type', 'State', 'Reason', 'Data'];
    show(options, events, () =>
      events.length > 0
        ? table([header, ...events.map(rowOf)])
        : 'No events match. One that is still retrying is not archived yet; see "smp-relay status".',
    );
  });

/** A paragraph for each run, the latest first. */
function describeRuns({ latestRun, actions, runs }: ShownEvent): string[] {
  function describe(which: string, run: Run): string {
    const rows = run.actions?.map(({ state, kind, ...rest }) => [stateCell(state), kind, JSON.stringify(rest)]);
    const none = rows
      ? 'The rules gave no actions.'
      : 'An earlier release archived this run, and did not record its actions.';
    const outcome = [run.state, run.reason].filter(Boolean).join(', ');
    const title = `${which} run${run.replay ? ', a replay' : ''}, at ${run.archivedAt}: ${outcome}`;
    return `${title}\n${rows?.length ? table(rows, '  ') : `  ${none}`}`;
  }
  if (!latestRun) return [];
  return [describe('Latest', { ...latestRun, actions }), ...runs.toReversed().map((run) => describe('Earlier', run))];
}

const showOne = define('show <event-id>', 'show an event, its trace, what it sent and its payload')
  .example('events show evt_123 --raw > samples/event.json')
  .flags(oneSourceFlag(), relayFlags(), flag('--raw', 'print the body alone').conflicts('json'))
  .runs(async (eventId: string, options: RelayOptions & { raw?: boolean; source?: string }) => {
    const { lookUp } = await import('../../operator/archive/one-event.js');
    const [event] = await lookUp(await connect(options), eventId, undefined, options.source);
    const why =
      event.state === 'dead'
        ? '"smp-relay dlq show" has its body'
        : 'it is still retrying, or concerns someone who was erased';
    const absent = `The archive has no payload for ${eventId}: ${why}.`;
    if (options.raw && event.payload === null) throw new UserError(absent);
    const body = event.payload === null ? clean(absent) : toJson(event.payload);
    const facts =
      event.trace.state === 'unknown' ? table([rowOf(event as ListedEvent).slice(0, -1)]) : describeTrace(event.trace);
    show(options, event, () => (options.raw ? body : [facts, ...describeRuns(event), body].join('\n\n')));
  });

const types = define('types', 'count each type of event, and say which have no rule')
  .example('events types --since 7d')
  .flags(eventFlags(), configFlag())
  .runs(async (options: RelayOptions & ArchiveFilters & { config: string }, command: Command) => {
    const { summarizeTypes } = await import('../../operator/archive/types.js');
    const config = await configIfAny(command);
    const summaries = await summarizeTypes(await connect(options), options, config?.rules);
    const rows = summaries.map(({ type, count: all, lastSeenAt, hasRule, outcomes, reasons }) => [
      type,
      hasRule ? 'yes' : 'none',
      all,
      outcomes.delivered,
      outcomes.ignored,
      outcomes.dead,
      lastSeenAt.replace(/\.\d+/, ''),
      Object.entries(reasons)
        .map(([reason, amount]) => `${reason} ${amount}`)
        .join(', '),
    ]);
    const header = ['Type', 'Rule', 'Events', 'delivered', 'ignored', 'dead', 'Last seen', 'Reasons'];
    const faults = summaries.flatMap((one) =>
      Object.entries(one.faults).map(([fault, amount]) => [amount, one.type, fault]),
    );
    const broken = faults.length > 0 ? `\n\nWhat failed\n${table(faults, '  ')}` : '';
    show(options, summaries, () => (rows.length > 0 ? table([header, ...rows]) + broken : 'No events match.'));
  });

export const events = define('events', 'look at what arrived').example('events list').subcommands(list, showOne, types);
