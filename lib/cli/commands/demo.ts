import type { Demo } from '../../local/demo/demo.js';
import { packageFile } from '../../stack/package.js';
import { isRecord } from '../../values/json.js';
import { count } from '../../values/text.js';
import { define } from '../define.js';
import { inspectorFlags, serveInspector } from '../inspector.js';
import { onInterrupt } from '../interrupt.js';
import { flag } from '../options.js';
import { clean, print, stateCell, table } from '../terminal.js';

export const demo = define('demo', 'send sample events through a local relay')
  .example('demo')
  .flags(flag('--inspect', 'keep it running with a day of events, and open the inspector'), inspectorFlags())
  .runs(async (options: { inspect?: boolean; port?: number; open: boolean }) => {
    print('Starting the real functions on emulated AWS, with a simulated Customer.io. Nothing leaves this machine.\n');
    if (options.inspect) return inspectADay(options);
    const { runDemo } = await import('../../local/demo/demo.js');
    const result = await runDemo(new Promise(onInterrupt));
    if (result) printDemo(result);
    return result?.wrong.length === 0;
  });

async function inspectADay(options: { port?: number; open: boolean }): Promise<void> {
  const [interrupted, config] = [new Promise<void>(onInterrupt), packageFile('samples', 'day', 'relay.config.ts')];
  const { connection, stop } = await (await import('../../local/demo/day.js')).startWithADay(config);
  try {
    const { url, close } = await serveInspector(connection, { ...options, config });
    print(`The inspector is at ${url}\nIts events are made up. Ctrl-C stops it.`);
    await interrupted.then(close);
  } finally {
    await stop();
  }
}

function printDemo({ webhooks, sync, requests, contents, dead, wrong }: Demo): void {
  const rows = webhooks.map(({ title, status, state, why }) => [title, String(status), stateCell(state), why]);
  print(`${table([['Webhook', 'Answer', 'Outcome', 'Why'], ...rows])}\n`);
  if (sync && sync.error === undefined)
    print(`A sync then counted each tester's tasks in SQL, and queued ${count(sync.changed, 'row')}.\n`);
  print('Customer.io received');
  for (const { method, path, body } of requests) {
    const items: unknown[] = isRecord(body) && Array.isArray(body.batch) ? body.batch : [body];
    print([`  ${method} ${path}`, ...items.map((item) => clean(JSON.stringify(item)))].join('\n    '));
  }
  const held = Object.entries(contents).map(([what, value]) => [what, JSON.stringify(value)]);
  print(`\nand now holds\n${table(held, '  ')}\n\nThe dead-letter queue holds ${count(dead, 'event')}.\n`);
  const edited = 'The samples suit the rules as shipped. To try your own, use "smp-relay preview" or "smp-relay dev".';
  print(
    wrong.length > 0
      ? ['Not as expected:', ...wrong, edited].join('\n  ')
      : 'All as expected. Next: edit relay.config.ts, and try it with "npx smp-relay dev".',
  );
}
