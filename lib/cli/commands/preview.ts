import type { Preview } from '../../delivery/preview.js';
import { withLambdaRules } from '../config.js';
import { define } from '../define.js';
import { configFlag, fromFlags, jsonFlag, type FromOptions } from '../options.js';
import { clean, note, show, stateCell, table, toJson, type Cell } from '../terminal.js';

export const previewFile = define('preview <file>', 'print the requests that an event would cause; offline')
  .example('preview event.json')
  .flags(fromFlags(), configFlag(), jsonFlag())
  .runs(async (file: string, options: FromOptions & { config: string; json?: boolean }) => {
    const body = await (await import('../../files/text.js')).readEventFile(file, note);
    const { preview } = await import('../../delivery/preview.js');
    const result = await withLambdaRules(options.config, ({ settings, rules }) =>
      preview({ ...settings, rules }, body, options),
    );
    show(options, result, () => describe(result));
    return result.state !== 'dead';
  });

function describe({
  eventId,
  type,
  rules,
  state,
  reason,
  detail,
  removed,
  warnings,
  requests,
  published,
}: Preview): string {
  const rows: Cell[][] = [
    ['Event', `${eventId} (${type})`],
    ['Rules', rules.join(', ') || 'none match'],
    ['Would be', stateCell(state)],
    ...(reason ? [['Reason', detail ? `${reason}: ${detail}` : reason]] : []),
    ...removed.map(({ path, how }) => ['Privacy', `${how} ${path}`]),
  ];
  const sent = requests.map(({ method, url, body }) => `${method} ${clean(url)}\n${toJson(body)}`);
  const topic = published.map((message) => `Published on the topic\n${toJson(message)}`);
  return [table(rows), ...sent, ...topic, table(warnings.map((warning) => ['Warning', warning]))]
    .filter(Boolean)
    .join('\n\n');
}
