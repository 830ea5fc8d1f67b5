import { CloudWatchClient, DescribeAlarmsCommand } from '@aws-sdk/client-cloudwatch';
import { syncsIn } from '../stack/outputs.js';
import { LATEST_KEYS, type Latest } from '../store/ledger/entries.js';
import { readSyncs, type SyncStatus } from '../store/ledger/sync-runs.js';
import { depthOf } from '../store/queue/queue.js';
import { isoTime } from '../values/dates.js';
import { limit, type Connection } from './connection.js';
import { readPauseStatus, type PauseStatus } from './pause.js';

export interface Status extends PauseStatus, Record<'backlog' | 'inFlight' | 'dlq', number> {
  alarms: { name: string; description?: string; since?: string }[];
  syncs: SyncStatus[];
  lastEventAt: string | null;
  lastTestAt: string | null;
}

export async function readStatus(relay: Connection): Promise<Status> {
  const [queue, dlq, latest, alarms, syncs, pause] = await Promise.all([
    depthOf(relay.queue),
    depthOf(relay.dlq),
    relay.table.getAll<Latest>(Object.values(LATEST_KEYS)),
    relay.local ? [] : firingAlarms(relay),
    readSyncs(relay.table, syncsIn(relay.outputs)),
    readPauseStatus(relay),
  ]);
  const timeOf = (key: string) => {
    const at = latest.get(key)?.at;
    return at ? isoTime(at) : null;
  };
  return {
    ...pause,
    backlog: queue.waiting,
    inFlight: queue.inFlight,
    dlq: dlq.waiting + dlq.inFlight,
    alarms,
    syncs,
    lastEventAt: timeOf(LATEST_KEYS.event),
    lastTestAt: timeOf(LATEST_KEYS.test),
  };
}

async function firingAlarms({ aws, outputs: { AlarmPrefix } }: Connection) {
  // A relay has far fewer alarms than the 100 of one page.
  const command = new DescribeAlarmsCommand({ AlarmNamePrefix: AlarmPrefix, StateValue: 'ALARM', MaxRecords: 100 });
  const { MetricAlarms = [] } = await new CloudWatchClient(aws).send(command, limit());
  return MetricAlarms.map(({ AlarmName = '', AlarmDescription, StateUpdatedTimestamp }) => ({
    name: AlarmName.slice(AlarmPrefix.length),
    description: AlarmDescription,
    since: StateUpdatedTimestamp?.toISOString(),
  }));
}
