import { CfnQueryDefinition, type ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';

export type LogGroups = Record<'access' | 'receiver' | 'consumer' | 'scheduler', ILogGroup> & { collector?: ILogGroup };

const NEWEST = 'sort @timestamp desc | limit 200';

const QUERIES: Record<string, [from: (keyof LogGroups)[], query: string]> = {
  'one event': [
    ['consumer'],
    `filter eventId = "PASTE_THE_ID" | fields @timestamp, state, reason, detail, attempt | ${NEWEST}`,
  ],
  outcomes: [['consumer'], 'filter message = "event" | stats count(*) as events by type, state | sort events desc'],
  'why events wait': [
    ['consumer'],
    'filter state = "retrying" | stats count(*) as attempts by reason, detail | sort attempts desc',
  ],
  'dead events': [['consumer'], `filter state = "dead" | fields @timestamp, eventId, type, reason, detail | ${NEWEST}`],
  'refused webhooks': [
    ['receiver', 'collector'],
    'filter message = "refused" | stats count(*) as requests by source, status, reason, cause',
  ],
  'slow requests': [
    ['access'],
    `filter ms > 1000 or status >= 500 or status = 429 | fields @timestamp, route, status, ms, error | ${NEWEST}`,
  ],
  crashes: [
    ['receiver', 'collector', 'consumer', 'scheduler'],
    // The runtime's own line for an uncaught error may quote a payload, so no line is shown whole.
    `filter message = "crashed" or @message like /errorType|"status":"(timeout|error|failure)"|Uncaught|Unhandled|Runtime\\.|(^|\\s)\\w*Error[:\\s]/ | fields @timestamp, @log, @logStream, errorType, at, record.status, record.errorType | ${NEWEST}`,
  ],
};

/** Saved Logs Insights queries, in a folder named for the relay. */
export function createQueries(scope: Construct, relayName: string, logGroups: LogGroups): void {
  for (const [name, [from, queryString]] of Object.entries(QUERIES)) {
    const logGroupNames = from.flatMap((group) => logGroups[group]?.logGroupName ?? []);
    new CfnQueryDefinition(scope, `Query ${name}`, { name: `${relayName}/${name}`, queryString, logGroupNames });
  }
}
