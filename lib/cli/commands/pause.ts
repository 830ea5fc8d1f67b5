import { count } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { changeFlags, type ChangeOptions } from '../options.js';
import { confirm } from '../prompt.js';
import { show } from '../terminal.js';

export const pause = define('pause', 'stop all deliveries; events are still taken in')
  .example('pause --yes')
  .flags(changeFlags())
  .runs(async (options: ChangeOptions) => {
    const { pauseDelivery, readPauseStatus } = await import('../../operator/pause.js');
    const relay = await connect(options);
    await confirm(options, 'Stop all deliveries until "smp-relay resume"?');
    const result = await pauseDelivery(relay, options);
    const dryRun = !!options.dryRun;
    const { paused } = dryRun ? await readPauseStatus(relay) : result;
    show(options, { ...result, paused, dryRun }, () =>
      [
        dryRun ? 'Would pause delivery.' : 'Delivery is paused, and none is under way. Events are still taken in.',
        `Run "smp-relay resume" before ${result.eventsExpireAt}, when SQS may start to delete them.`,
      ].join('\n'),
    );
  });

export const resume = define('resume', 'start deliveries again after a pause')
  .example('resume --yes')
  .flags(changeFlags())
  .runs(async (options: ChangeOptions) => {
    const { resumeDelivery } = await import('../../operator/pause.js');
    const relay = await connect(options);
    await confirm(options, 'Deliver all waiting events, with the rules that are deployed now?');
    const { wasPaused, backlog } = await resumeDelivery(relay, options);
    const dryRun = !!options.dryRun;
    show(options, { paused: dryRun && wasPaused, wasPaused, backlog, dryRun }, () =>
      wasPaused
        ? `${dryRun ? 'Would resume' : 'Resumed'} delivery, with ${count(backlog, 'event')} waiting.`
        : 'Delivery was not paused.',
    );
  });
