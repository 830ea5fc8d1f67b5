import { InvalidArgumentError, Option } from 'commander';
import type { StackOptions } from '../operator/locate.js';
import { SENDER_NAME } from '../rules/config.js';
import { SOURCES } from '../sources/source.js';
import { DAY_MS, durationOf, parseMoment } from '../values/dates.js';

export type RelayOptions = StackOptions & { local?: boolean; json?: boolean };

export interface ChangeOptions extends RelayOptions {
  dryRun?: boolean;
  yes?: boolean;
}

export function flag<Value>(
  usage: string,
  description: string,
  parse?: (text: string, earlier: Value) => Value,
): Option {
  const option = new Option(usage, description);
  return parse ? option.argParser(parse) : option;
}

export const configFlag = (): Option => flag('--config <file>', 'the config file').default('relay.config.ts');
export const jsonFlag = (): Option => flag('--json', 'print one JSON document');

export const relayFlags = (): Option[] => [
  flag('--stack <name>', 'the CloudFormation stack').default('SmpRelay'),
  flag('--relay <id>', 'which relay, where the stack holds several'),
  flag('--profile <name>', 'the AWS profile'),
  flag('--region <name>', 'the AWS region'),
  flag('--local', 'the relay that "smp-relay dev" runs in this folder').conflicts([
    'stack',
    'relay',
    'profile',
    'region',
  ]),
  jsonFlag(),
];

export const changeFlags = (): Option[] => [
  flag('--dry-run', 'say what would happen, and change nothing'),
  flag('-y, --yes', 'do not ask first'),
  ...relayFlags(),
];

export const periodFlags = (what = 'happened'): Option[] => [
  flag(
    '--since <time>',
    `only events that ${what} from this time on: 2026-05-02, 2026-05-02T14:30Z, or ago as 30m, 2h, 7d`,
    parseTime,
  ),
  flag('--until <time>', 'and up to this time; a date includes that whole day (UTC)', parseEndTime),
];

const filterFlags = (what?: string): Option[] => [
  flag('--id <id>', 'only this event; repeatable', collect),
  flag('--type <type>', 'only this type, which may end in .*; repeatable', collect),
  ...periodFlags(what),
];

/** The filters of commands that read the archive. `state` completes the help for --state, as in "archived as". */
export const archiveFlags = (state: string, states = ['delivered', 'ignored', 'dead']): Option[] => [
  ...filterFlags(),
  flag('--state <state>', `only events ${state} ${states.join(', ')}; repeatable`, collectChoices(states)),
  flag(
    '--source <source>',
    `only events from ${SOURCES.join(', ')} or a sender; repeatable`,
    (text, earlier?: string[]) => collect(parseSource(text), earlier),
  ),
  flag('--person <id-or-email>', 'only events that concern this person'),
  flag('--search <text>', 'only events that hold this text, in any case'),
];

export const oneSourceFlag = (): Option =>
  flag('--source <source>', 'whose event, if several sources have used the id', parseSource);

function parseSource(text: string): string {
  if (!SENDER_NAME.test(text)) throw new InvalidArgumentError(`Use one of ${SOURCES.join(', ')}, or a sender's name.`);
  return text;
}

export const deadFilterFlags = (): Option[] => [
  ...filterFlags('died'),
  flag('--reason <reason>', 'only this reason; repeatable', collect),
  flag('--source <source>', 'only events from this source', parseSource),
];

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Parses an option that takes a list, given either as `--ignore a,b` or as `--ignore a --ignore b`. */
export function collectList(value: string, earlier: string[] = []): string[] {
  return [...earlier, ...value.split(',')];
}

function collectChoices(choices: readonly string[]): typeof collect {
  return (value, earlier) => {
    if (!choices.includes(value)) throw new InvalidArgumentError(`Use one of ${choices.join(', ')}.`);
    return collect(value, earlier);
  };
}

/** Parses a duration such as `15m` into milliseconds. */
export function parseDuration(text: string): number {
  const duration = text === '0' ? 0 : durationOf(text);
  if (Number.isNaN(duration)) throw new InvalidArgumentError('Give a duration such as 0, 30s, 15m, 24h or 7d.');
  return duration;
}

export function parseTime(text: string): Date {
  const time = parseMoment(text);
  if (!time) throw new InvalidArgumentError('Give a time such as 2026-05-02, 2026-05-02T14:30Z or 2h.');
  return time;
}

function parseEndTime(text: string): Date {
  return new Date(parseTime(text).getTime() + (/^\d{4}-\d\d-\d\d$/.test(text) ? DAY_MS - 1 : 0));
}

export function wholeNumber(max: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text) || Number(text) > max)
      throw new InvalidArgumentError(`Give a whole number from 0 to ${max}.`);
    return Number(text);
  };
}

export interface FromOptions {
  browser?: boolean;
  from?: string;
  type?: string;
}

/** The flags that say whose event a file holds. */
export const fromFlags = (): Option[] => [
  flag('--browser', "take the file as a browser's tracking call, not a server's").conflicts(['from', 'type']),
  flag('--from <sender>', "take the file as a webhook from one of the config's senders"),
  flag('--type <type>', "with --from, the event's type, where that sender gives it in a header"),
];
