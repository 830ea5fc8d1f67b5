import type { ActionLine } from '../../delivery/6-finish/describe-run.js';
import type { DevOptions } from '../../local/dev/dev.js';
import { explain } from '../../operator/explain.js';
import { sendersIn, senderUrlOf } from '../../stack/outputs.js';
import { isRecord, tryJson } from '../../values/json.js';
import { shorten } from '../../values/text.js';
import { define } from '../define.js';
import { serveInspector } from '../inspector.js';
import { onInterrupt } from '../interrupt.js';
import { configFlag, flag, wholeNumber } from '../options.js';
import { clean, print, stateCell, table } from '../terminal.js';

export const dev = define('dev', 'keep a local relay running')
  .example('dev --port 4000')
  .flags(
    flag('--port <number>', 'the port for webhooks', wholeNumber(65_535)).default(3000),
    configFlag(),
    flag('--customerio-url <url>', "one origin for both of Customer.io's APIs, in place of the simulator"),
    flag('--live', 'deliver to the real Customer.io').conflicts('customerioUrl'),
    flag('--slow <ms>', 'make the simulator answer this slowly', wholeNumber(60_000)).conflicts([
      'live',
      'customerioUrl',
    ]),
    flag('--fail <percent>', 'make the simulator answer 500 this often', wholeNumber(100)).conflicts([
      'live',
      'customerioUrl',
    ]),
  )
  .runs(async (options: DevOptions) => {
    const { startDev } = await import('../../local/dev/dev.js');
    const interrupted = new Promise<void>(onInterrupt);
    // This keeps the user's time zone, although the inspector then switches the process to UTC.
    const clock = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
    const { outputs, connection, stop } = await startDev(
      options,
      (line) => printLog(clock.format(), line),
      (fault) => printReload(clock.format(), outputs.TrackingUrl, fault),
    );
    const inspector = await serveInspector(connection, { config: options.config });
    const simulated = options.live || options.customerioUrl ? '' : ' (a simulator of Customer.io)';
    print(
      table([
        ['SMP webhooks', outputs.WebhookUrl],
        ['Reports', outputs.ReportsUrl],
        ...Array.from(sendersIn(outputs).keys(), (name) => [`Sender ${name}`, senderUrlOf(outputs, name)]),
        ...(outputs.TrackingUrl ? [['Tracking calls', outputs.TrackingUrl]] : []),
        ['Inspector', inspector.url],
        ['Delivering to', outputs.CustomerioTrackUrl + simulated],
      ]),
    );
    print(
      '\nReady. In another terminal here, try "smp-relay send FILE --local". Edits to the config take effect as you save. Ctrl-C stops the relay.\n',
    );
    await interrupted.then(inspector.close).then(stop);
  });

function printReload(time: string, trackingUrl: string | undefined, fault?: unknown): void {
  if (fault === undefined)
    return print(`${time}  Reloaded the config.${trackingUrl ? ` Tracking calls go to ${trackingUrl}.` : ''}`);
  print(`${time}  ${explain(fault).split('\n').map(clean).join('\n')}\nThe last good config is still running.`);
}

/** What became of each event's actions, by event id. The consumer logs that first, and it is kept here until the outcome is printed. */
const runsBy = new Map<unknown, { actions?: ActionLine[]; warning?: string }>();

function printLog(time: string, line: string): void {
  const log = tryJson(line);
  if (!isRecord(log)) return print(clean(line));
  if (Array.isArray(log.actions)) return void runsBy.set(log.eventId, log);
  if ('_aws' in log || log.message === 'compacted') return;
  if (typeof log.model === 'string') return print(clean(`${time}  ${String(log.message)} ${log.model}`));
  if (log.message !== 'event' && log.message !== 'refused') return print(clean(line));
  const { eventId, type, state = 'refused', ...more } = log as Record<string, string | undefined>;
  const what = eventId
    ? [eventId, type]
    : [`${more.source} ${more.source === 'tracking' ? 'request' : 'webhook'} answered ${more.status}`];
  const why = [more.reason, more.detail ?? more.cause].filter(Boolean).join(': ');
  print(table([[time, stateCell(state), ...what, why]]));
  const { actions = [], warning } = runsBy.get(eventId) ?? {};
  for (const action of actions)
    print(`          ${action.state === 'sent' ? '→' : `· ${action.state}:`} ${clean(shorten(action.text, 400))}`);
  if (warning) print(`          Warning: ${warning}`);
  runsBy.delete(eventId);
}
