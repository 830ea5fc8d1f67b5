import { withSenders } from '../sources/source.js';
import { sendersIn } from '../stack/outputs.js';
import { SENDERS_PARTITION } from '../store/archive/format.js';
import { UserError } from '../values/faults.js';
import type { Connection } from './connection.js';

/** A mistyped `--source` must not pass for a source with no events. It may also name a sender that has left the config. */
export async function checkSources({ outputs, archive, warn }: Connection, names: readonly string[]): Promise<void> {
  const known = withSenders(sendersIn(outputs).keys());
  const unknown = names.filter((name) => !known.includes(name));
  if (unknown.length === 0) return;
  const fault = `This relay has no source ${unknown.join(' or ')}. It has ${known.join(', ')}.`;
  if ((await archive.days(SENDERS_PARTITION)).length === 0) throw new UserError(fault);
  warn(`${fault} Looking for a sender that has left the config.`);
}
