import type { MetricType } from '../../customerio/requests.js';
import type { ArchiveRecord } from '../../store/archive/format.js';
import { decodeCredentials } from '../../store/secrets/formats.js';
import { readSecret } from '../../store/secrets/vault.js';
import { DAY_MS, unixSeconds } from '../../values/dates.js';
import { UserError } from '../../values/faults.js';
import { isRecord } from '../../values/json.js';
import type { Connection } from '../connection.js';
import { askCustomerio } from '../customerio.js';
import type { Period } from '../filters.js';
import { EngagementSums, FIGURES, toFigures, type Figures } from './engagement.js';
import { visitEvents } from './scan.js';
import { TypeNames } from './type-names.js';

type TypeCounts = { type: string } & Record<ArchiveRecord['state'] | 'total', number>;

type CampaignFigures = Figures & { id: string; channel: string };

/** The `type` that Customer.io's metrics API takes, by the channel's name in reports. */
const METRIC_TYPES: Record<string, MetricType> = {
  email: 'email',
  sms: 'twilio',
  whatsapp: 'whatsapp',
  push: 'push',
  in_app: 'in_app',
  slack: 'slack',
  webhook: 'webhook',
};

export interface Counts extends Record<keyof Period, Date | null> {
  events: TypeCounts[];
  messages: ReturnType<EngagementSums['figures']>;
  /** Customer.io's own figures for each channel that the campaign uses. `customerio` repeats the first of them. */
  customerioByChannel?: CampaignFigures[];
  customerio?: CampaignFigures;
}

export async function countArchive(relay: Connection, options: Period & { campaign?: number }): Promise<Counts> {
  const customerioByChannel =
    options.campaign === undefined ? undefined : await campaignFigures(relay, String(options.campaign), options);
  const byType = new Map<string, TypeCounts>();
  const names = new TypeNames();
  const engagement = new EngagementSums();
  await visitEvents(relay, options, (records) => {
    for (const record of records) {
      const type = names.of(record);
      const row = byType.get(type) ?? { type, delivered: 0, ignored: 0, dead: 0, total: 0 };
      row[record.state]++;
      row.total++;
      byType.set(type, row);
      engagement.add(record);
    }
  });
  const events = [...byType.values()].sort((one, other) => other.total - one.total);
  const messages = engagement.figures();

  return {
    since: options.since ?? null,
    until: options.until ?? null,
    events,
    messages,
    customerio: customerioByChannel?.[0],
    customerioByChannel,
  };
}

async function campaignFigures(
  { vault, outputs }: Connection,
  id: string,
  { since, until }: Period,
): Promise<CampaignFigures[]> {
  const credentials = decodeCredentials((await readSecret(vault, outputs.CustomerioSecretArn)).text);
  const end = unixSeconds(until ?? Date.now());
  const start = unixSeconds(since ?? Date.now() - Number(outputs.RetentionDays) * DAY_MS);
  const sum = (values: unknown) =>
    Array.isArray(values) ? values.reduce((total: number, value) => total + Number(value), 0) : 0;
  const all: CampaignFigures[] = [];
  // Seven calls, which is under the App API's ten a second.
  for (const [channel, type] of Object.entries(METRIC_TYPES)) {
    const answer = await askCustomerio(outputs, credentials, { kind: 'campaign', id, type, start, end });
    const series = answer.kind === 'accepted' && isRecord(answer.body.metric) ? answer.body.metric.series : undefined;
    if (!isRecord(series)) throw new UserError(`Customer.io gave no figures for campaign ${id}: ${answer.detail}.`);
    all.push({ id, channel, ...toFigures((metric) => sum(series[metric])) });
  }
  const used = all.filter((figures) => FIGURES.some((name) => figures[name] > 0));
  return used.length > 0 ? used : all.slice(0, 1);
}
