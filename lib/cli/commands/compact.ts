import { count } from '../../values/text.js';
import { connect } from '../connect.js';
import { define } from '../define.js';
import { changeFlags, type ChangeOptions } from '../options.js';
import { note, show } from '../terminal.js';

export const compactArchive = define(
  'compact',
  "merge the archive's small objects now, as the scheduler does each hour",
)
  .example('compact --dry-run')
  .flags(changeFlags())
  .runs(async (options: ChangeOptions) => {
    const { compactNow } = await import('../../operator/archive/compact-now.js');
    // There is no confirmation, since the scheduler would compact within the hour anyway.
    const { merged, written, expired, unreadable } = await compactNow(await connect(options), options);
    const [dryRun, objects] = [!!options.dryRun, count(merged, 'object')];
    for (const key of unreadable)
      note(`${key} is not gzipped JSON Lines, and was left alone; move it out of the bucket.`);
    show(options, { dryRun, merged, written, expired, unreadable }, () =>
      dryRun
        ? `Would merge ${objects}, and remove ${expired} past retention.`
        : `Merged ${objects} into ${written}, and removed ${expired} past retention.`,
    );
    return unreadable.length === 0;
  });
