import { isSender, isTracking } from '../../sources/source.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { changeFlags, fromFlags, type ChangeOptions, type FromOptions } from '../options.js';
import { confirm } from '../prompt.js';
import { clean, note, show } from '../terminal.js';

const MEANINGS: Record<number, string> = {
  200: 'The event is on the queue; follow it with "smp-relay trace".',
  401: 'The receiver does not know this secret yet; try again in a few seconds.',
  413: 'The body is over 700,000 bytes.',
};

export const send = define('send <file>', 'post an event, a report or a call as its sender would')
  .example('send event.json --local')
  .flags(fromFlags(), changeFlags())
  .runs(async (file: string, options: ChangeOptions & FromOptions) => {
    const { currentSecret, findHook, postWebhook } = await import('../../operator/webhook.js');
    const { parseBody, sourceOfBody } = await import('../../sources/parse.js');
    const { metadataOf, standInHeaders } = await import('../../sources/sender.js');
    const given = await (await import('../../files/text.js')).readEventFile(file, note);
    const source = options.from ?? (options.browser ? 'browser' : sourceOfBody(given));
    const body = isTracking(source) ? (await import('../../sources/tracking/request.js')).withMessageId(given) : given;
    const relay = await connect(options);
    const scheme = options.from || !isTracking(source) ? findHook(relay.outputs, source).scheme : undefined;
    const headers = standInHeaders(source, scheme ?? {}, body, options.type);
    const metadata = scheme && isSender(source) ? metadataOf(scheme, headers) : undefined;
    const { id: eventId, type, fault } = parseBody({ source, body, metadata, receivedAt: new Date() });
    if (fault) note(`${file} will ${options.browser ? 'be ignored' : 'end up in the DLQ'}: ${fault.message}.`);

    const secret = await currentSecret(relay, source);
    if (!relay.local) await confirm(options, `Send ${eventId} as a real event?`);
    const status = options.dryRun ? null : await postWebhook(relay.outputs, source, secret, body, { headers });
    show(options, { eventId, type, source, status, dryRun: !!options.dryRun }, () =>
      clean(
        status === null
          ? `Would send ${eventId} (${type}).`
          : `${eventId} (${type}) was answered ${status}. ${MEANINGS[status] ?? 'Run "smp-relay doctor".'}`,
      ),
    );
    return status === null || status === 200;
  });
