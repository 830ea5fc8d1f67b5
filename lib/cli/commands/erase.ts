import { InvalidArgumentError } from 'commander';
import type { IdentifierOptions } from '../../files/people-to-erase.js';
import type { Receipt } from '../../operator/erase/erase.js';
import { personKeyFault } from '../../rules/person-paths.js';
import { count } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { changeFlags, collect, flag, parseDuration, type ChangeOptions } from '../options.js';
import { confirm, willAsk } from '../prompt.js';
import { note, show, stateCell, table } from '../terminal.js';

export const erase = define('erase', 'suppress people for good, and remove their events')
  .example('erase --id 42 --email someone@example.com')
  .flags(changeFlags())
  .option('--id <id>', "a person's id; repeatable", collect)
  .option('--email <address>', "a person's email; repeatable", collect)
  .option('--key <name>', "also remove events that hold the person's id under this key; repeatable", collectKey)
  .option('--file <file>', 'one id or email a line, or a table with userId and email columns; - reads a pipe')
  .option('--sheet <name>', "a workbook's sheet; by default the first that is visible")
  .flags(flag('--wait <duration>', "how long to wait for Customer.io's answers", parseDuration).default(30_000, '30s'))
  .runs(async (options: ChangeOptions & IdentifierOptions & { wait: number; key?: string[] }) => {
    const { readIdentifiers } = await import('../../files/people-to-erase.js');
    const { erasePeople, findLinked } = await import('../../operator/erase/erase.js');
    const identifiers = await readIdentifiers(options, note);
    const relay = await connect(options);
    const linked = willAsk(options) ? await findLinked(relay, identifiers, options) : [];
    for (const { kind, value } of linked) note(`Linked to them: ${kind} ${value}`);
    const whom = `${count(identifiers.length, 'identifier')}${linked.length > 0 ? `, and the ${linked.length} above,` : ''}`;
    await confirm(options, `Delete the people with ${whom} from Customer.io and this relay, and block them for good?`);
    const receipt = await erasePeople(relay, identifiers, options);
    show(options, receipt, () => describe(receipt));
    return receipt.requested.every(({ state }) => state !== 'dead');
  });

function collectKey(key: string, earlier?: string[]): string[] {
  const fault = personKeyFault(key);
  if (fault) throw new InvalidArgumentError(`It ${fault}.`);
  return collect(key, earlier);
}

function describe({ dryRun, at, tombstones, removed, pending, untied, otherKeys, requested }: Receipt): string {
  const requests = requested.map(({ kind, value, state, eventId }) => [kind, value, stateCell(state), eventId]);
  return [
    dryRun ? 'A dry run: this is what erase would do.' : `Erasure receipt, ${at}`,
    table([
      ['Blocked in the relay', count(tombstones, 'identifier')],
      ['Removed from the archive', count(removed.archive, 'event')],
      ['Removed from the DLQ', count(removed.dlq, 'event')],
      ...otherKeys.map(({ key, events }) => [
        'Not removed',
        `${count(events, 'event')} with the id under the key "${key}"; if that key names a person, erase again with --key`,
      ]),
      ...(pending.length > 0 || otherKeys.length > 0
        ? pending
        : ["nothing known; SQS's counts can lag, so run erase again in a few minutes to be sure"]
      ).map((what) => ['Pending', what]),
      ...untied.map((email) => ['No id known', `for ${email}; if they have one, erase it with --id`]),
    ]),
    `Requested of Customer.io: delete and suppress\n${table(requests, '  ')}`,
  ].join('\n\n');
}
