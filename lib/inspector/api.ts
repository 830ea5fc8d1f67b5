import { randomUUID } from 'node:crypto';
import { toListed, type ListedEvent, type ListFilters } from '../operator/archive/events.js';
import type { Connection } from '../operator/connection.js';
import { dropDead, replayDead } from '../operator/dlq/change.js';
import { peekDead, type DeadGroups } from '../operator/dlq/find.js';
import { dropQuestion, replayQuestion } from '../operator/dlq/questions.js';
import { gistOfEvent, inspectEvent, readLocalConfig, type InspectedEvent } from '../operator/live/inspect-event.js';
import { LiveArchive } from '../operator/live/live.js';
import type { TypeOverview } from '../operator/live/overview.js';
import { Tally, type Chart } from '../operator/live/tally.js';
import { commonestJourneys, type Journey } from '../operator/sql/query.js';
import { readStatus, type Status } from '../operator/status.js';
import { parseMoment } from '../values/dates.js';
import { UserError } from '../values/faults.js';
import { shorten } from '../values/text.js';

/** The response of each GET route. The page's code is type-checked against these. */
export interface Answers {
  status: Status & { label: string; local: boolean; hasJourneys: boolean };
  journeys: Journey[];
  /**
   * For a search by person or text, `chart` covers only the listed events, because the counts hold no people or text.
   */
  events: { events: Row[]; chart: Chart; chartOf: 'archive' | 'list'; progress: number };
  event: InspectedEvent;
  types: { types: TypeOverview[]; progress: number; configFault?: string };
  dead: DeadGroups;
}

export type Row = Omit<ListedEvent, 'payload'> & { summary: string };

/**
 * Changing the DLQ takes two requests. The first has no `approval`, changes nothing, and is answered with a question
 * and an approval token. The second sends that token back.
 */
export interface ChangeRequest {
  action: 'replay' | 'drop';
  reason?: string;
  id?: string;
  source?: string;
  resendUnconfirmed?: boolean;
  approval?: string;
}

export interface ChangeAnswer {
  events: number;
  question?: string;
  approval?: string;
}

export interface Api {
  get: { [Name in keyof Answers]: (query: URLSearchParams, signal: AbortSignal) => Promise<Answers[Name]> };
  change: (request: ChangeRequest) => Promise<ChangeAnswer>;
}

const MAX_LIMIT = 2000;
const SUMMARY_LENGTH = 160;
const MAX_NAME_LENGTH = 1000;

export function createApi(relay: Connection, config: string): Api {
  const live = new LiveArchive(relay);
  return {
    get: {
      status: async () => ({
        ...(await readStatus(relay)),
        label: relay.label,
        local: relay.local,
        hasJourneys: !!(relay.outputs.TrackingUrl && relay.outputs.Workgroup),
      }),
      journeys: (query) => commonestJourneys(relay, { config, since: readFilters(query).since }),
      async events(query, signal) {
        const filters = readFilters(query);
        const events = await live.list(query.toString(), filters, signal);
        const rows = events.map((event) => ({
          ...toListed({ ...event, payload: null }),
          eventId: shorten(event.eventId, MAX_NAME_LENGTH),
          type: shorten(event.type, MAX_NAME_LENGTH),
          summary: shorten(JSON.stringify(gistOfEvent(event)) ?? '', SUMMARY_LENGTH),
        }));
        if (filters.person === undefined && filters.search === undefined) {
          const overview = await live.overview();
          if (overview.hasCounted(filters.type))
            return {
              events: rows,
              chart: overview.tally.chart(filters),
              chartOf: 'archive',
              progress: overview.progress,
            };
        }
        const tally = new Tally();
        for (const event of events) tally.add(event);
        return { events: rows, chart: tally.chart(filters), chartOf: 'list', progress: 1 };
      },
      event: (query) => inspectEvent(relay, query.get('id') ?? '', config, query.get('source') ?? undefined),
      async types() {
        const [overview, local] = [await live.overview(), readLocalConfig(config)];
        const [rules, configFault] = typeof local === 'string' ? [undefined, local] : [local.rules];
        return { types: overview.listTypes(rules), progress: overview.progress, configFault };
      },
      dead: () => peekDead(relay),
    },
    change: createChanger(relay),
  };
}

/** The page gives one value for a filter, where a command can give several. */
const listOf = (value?: string) => (value === undefined ? undefined : [value]);

function readFilters(query: URLSearchParams): ListFilters {
  const text = (name: string) => query.get(name)?.trim() || undefined;
  const [since, until] = ['since', 'until'].map((name) => {
    const time = parseMoment(text(name) ?? '');
    if (text(name) && !time)
      throw new UserError(`"${name}" must be a time such as 2026-05-02T14:30Z, or a span such as 2h.`);
    return time;
  });
  const limit = Math.min(MAX_LIMIT, Math.max(1, Math.floor(Number(text('limit'))) || 50));
  return {
    type: listOf(text('type')),
    state: listOf(text('state')),
    person: text('person'),
    search: text('search'),
    since,
    until,
    limit,
  };
}

/** Handles changes to the DLQ. An approval covers only the messages that were counted for its question. */
function createChanger(relay: Connection): Api['change'] {
  let asked: { approval: string; request: ChangeRequest; only: Set<string> } | undefined;
  async function run({ action, reason, id, source, resendUnconfirmed }: ChangeRequest, only?: Set<string>) {
    if (typeof (reason ?? id) !== 'string' || !['replay', 'drop'].includes(action))
      throw new UserError('Name an action, and a reason or an id.');
    const options = {
      reason: listOf(reason),
      id: listOf(id),
      source,
      dryRun: !only,
      only,
    };
    if (action === 'drop')
      return dropDead(relay, options).then((found) => ({ ...found, question: dropQuestion(found) }));
    const found = await replayDead(relay, { ...options, resendUnconfirmed: resendUnconfirmed === true });
    return { ...found, question: replayQuestion(found, resendUnconfirmed) };
  }
  return async (request) => {
    const last = asked;
    asked = undefined;
    if (request.approval === undefined) {
      const { events, question, messageIds } = await run(request);
      asked = { approval: randomUUID(), request, only: messageIds };
      return { events, question, approval: asked.approval };
    }
    if (last?.approval !== request.approval)
      throw new UserError('That question is no longer the latest; nothing was changed. Ask again.');
    return { events: (await run(last.request, last.only)).events };
  };
}
