import type { ArchiveRecord } from '../../store/archive/format.js';
import { isRecord, tryJson } from '../../values/json.js';

export const FIGURES = ['sent', 'delivered', 'opened', 'clicked', 'bounced', 'complained'] as const;
type Figure = (typeof FIGURES)[number];

export type Figures = Record<Figure, number> & { rates: Record<Exclude<Figure, 'sent'>, number | null> };

/** What one report says happened to one delivery of a campaign or message. */
interface Engagement {
  kind: string;
  id: string;
  channel: string;
  metric: string;
  delivery: string;
}

const KINDS = ['campaign', 'broadcast', 'newsletter', 'transactional_message'];

function engagementOf({ source, type, eventId, payload }: ArchiveRecord): Engagement | undefined {
  const json = source === 'customerio' ? tryJson(payload ?? '') : undefined;
  const data = isRecord(json) && isRecord(json.data) ? json.data : {};
  const kind = KINDS.find((name) => ['string', 'number'].includes(typeof data[`${name}_id`]));
  const delivery = typeof data.delivery_id === 'string' ? data.delivery_id : eventId;
  const [, channel = '', metric = ''] = type.split('.');
  return kind ? { kind, id: String(data[`${kind}_id`]), channel, metric, delivery } : undefined;
}

const metricOf = (figure: Figure) => (figure === 'complained' ? 'spammed' : figure);

/**
 * Works out counts and rates. Delivered and bounced are rates of sent, and the others are rates of delivered. `countOf`
 * counts the deliveries that have a metric, by Customer.io's name for it. `countAmong` counts those that also have the
 * base metric, so that an email which was sent before the period does not raise a rate.
 */
export function toFigures(
  countOf: (metric: string) => number,
  countAmong: (metric: string, base: string) => number = countOf,
): Figures {
  const counts = Object.fromEntries(FIGURES.map((name) => [name, countOf(metricOf(name))])) as Record<Figure, number>;
  function rate(figure: Figure, base: Figure): number | null {
    const part = countAmong(metricOf(figure), base);
    return counts[base] > 0 && part <= counts[base] ? part / counts[base] : null;
  }
  const rates = {
    delivered: rate('delivered', 'sent'),
    bounced: rate('bounced', 'sent'),
    opened: rate('opened', 'delivered'),
    clicked: rate('clicked', 'delivered'),
    complained: rate('complained', 'delivered'),
  };
  return { ...counts, rates };
}

type Group = Pick<Engagement, 'kind' | 'id' | 'channel'>;

const METRICS = FIGURES.map(metricOf) as string[];
const bitOf = (metric: string) => (METRICS.includes(metric) ? 1 << METRICS.indexOf(metric) : 0);

/** Figures for each channel of each campaign or message. An email opened five times is one opened email. */
export class EngagementSums {
  /** Each delivery has a bit for each metric that was reported of it. */
  private readonly groups = new Map<string, [Group, Map<string, number>]>();

  add(record: ArchiveRecord): void {
    const report = engagementOf(record);
    if (!report) return;
    const { metric, delivery, ...group } = report;
    const key = JSON.stringify(group);
    const [, deliveries] = this.groups.get(key) ?? [group, new Map<string, number>()];
    this.groups.set(key, [group, deliveries.set(delivery, (deliveries.get(delivery) ?? 0) | bitOf(metric))]);
  }

  figures(): (Figures & Group)[] {
    return Array.from(this.groups.values(), ([group, deliveries]) => {
      function having(metric: string, base = metric): number {
        let amount = 0;
        for (const bits of deliveries.values()) if (bits & bitOf(metric) && bits & bitOf(base)) amount++;
        return amount;
      }
      return { ...group, ...toFigures(having, having) };
    }).sort((one, other) => other.sent - one.sent || one.channel.localeCompare(other.channel));
  }
}
