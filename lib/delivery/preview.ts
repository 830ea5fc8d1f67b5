import { E164 } from '../customerio/arguments.js';
import { ENDPOINTS } from '../customerio/endpoints.js';
import type { Operation } from '../customerio/operations.js';
import { pack } from '../customerio/packing.js';
import { buildRequest, type Call } from '../customerio/requests.js';
import { checkConfig, type CheckedConfig } from '../rules/check-config.js';
import type { RelayConfig } from '../rules/config.js';
import { PHONE_IS_HASHED, type Removal } from '../rules/privacy.js';
import { parseBody, sourceOfBody } from '../sources/parse.js';
import { schemeOf } from '../sources/schemes.js';
import { metadataOf, standInHeaders } from '../sources/sender.js';
import { isTracking } from '../sources/source.js';
import { readRequestBody, splitCalls } from '../sources/tracking/request.js';
import type { Envelope } from '../store/queue/envelope.js';
import type { Publication } from '../store/topic/topic.js';
import { UserError } from '../values/faults.js';
import { createHasher } from '../values/hashes.js';
import { tryJson } from '../values/json.js';
import { createRedactor } from '../values/redact.js';
import { applyRules } from './2-plan/apply-rules.js';
import { secretsFromShell, valuesOf } from './2-plan/rule-secrets.js';
import { sendInOrder } from './4-order/in-order.js';
import { LastWriteCache } from './4-order/last-write-cache.js';
import { toSteps } from './4-order/steps.js';
import { CONSUMER_TIMEOUT_SECONDS, createBudget } from './budget.js';
import { ignoreBrowserDeaths, toJob, type Job } from './job.js';
import { fullDetail, redactOutcome, waitsForRule, type Failures } from './outcome.js';
import { likelyMistake } from './warnings.js';

export interface Preview {
  eventId: string;
  type: string;
  /** What would become of the event if Customer.io accepted every request. `retrying` is for a rule that must wait. */
  state: 'delivered' | 'ignored' | 'retrying' | 'dead';
  reason?: string;
  detail?: string;
  /** The `type` of each rule that matched. */
  rules: string[];
  requests: { method: string; url: string; body: unknown }[];
  /** What would go on the relay's topic. */
  published: Publication['message'][];
  /** What privacy dropped or hashed. Hashes here use a stand-in key, so a deployed relay's differ. */
  removed: Removal[];
  /** What would not stop the event, but may be a mistake. */
  warnings: string[];
}

/**
 * Runs a webhook or a tracking call through a config, as an object, JSON text or bytes. A call is a server's unless
 * `browser` is set. `from` names one of the config's `senders`, and `type` stands in for its header with the event's type.
 * It contacts nothing, so it knows nothing of duplicates, suppressed people or newer events. Each of the config's
 * `secrets` comes from the environment variable of its name.
 */
export async function preview(
  config: RelayConfig,
  event: object | string,
  { browser = false, from, type }: { browser?: boolean; from?: string; type?: string } = {},
): Promise<Preview> {
  const checked = checkConfig(config);
  const body = Buffer.from(typeof event === 'string' || event instanceof Uint8Array ? event : JSON.stringify(event));
  const [source, receivedAt] = [from ?? (browser ? 'browser' : sourceOfBody(body)), new Date()];
  const senders = new Map(Object.entries(checked.settings.senders).map(([name, sender]) => [name, schemeOf(sender)]));
  const scheme = senders.get(source);
  if (from !== undefined && !scheme && from !== 'smp' && from !== 'customerio')
    throw new UserError(
      `The config has no sender ${from}. It takes webhooks from ${['smp', 'customerio', ...senders.keys()].join(', ')}.`,
    );
  const headers = standInHeaders(source, scheme ?? {}, body, type);
  if (!isTracking(source))
    return previewEnvelope(checked, { source, receivedAt, metadata: scheme && metadataOf(scheme, headers), body });
  const urls = { keepParams: [], ...checked.settings.tracking?.browser };
  const [call] = splitCalls({ batch: [readRequestBody(body)] }, { ...urls, source, kind: 'batch', receivedAt });
  const result = await previewEnvelope(checked, call as Envelope);
  if (!(browser ? checked.settings.tracking?.browser : checked.settings.tracking))
    result.warnings.push(`the config has no ${browser ? 'tracking.browser' : 'tracking'}, so no such call can arrive`);
  return result;
}

const STAND_IN_HASH = createHasher('preview');
const NO_MESSAGE = { messageId: '', receipt: '', body: '', sentAt: 0, attributes: {} };

/** Runs the events' rules, and sends nothing. Each job is left with an outcome, or with something to send. */
export async function planEvents(
  config: CheckedConfig,
  envelopes: readonly Envelope[],
  hash = STAND_IN_HASH,
): Promise<Job[]> {
  const jobs = envelopes.map((envelope) =>
    toJob(NO_MESSAGE, 1, { envelope, parsed: parseBody(envelope, envelope.replay) }),
  );
  const { ruleMs } = createBudget(CONSUMER_TIMEOUT_SECONDS * 1000);
  const secrets = secretsFromShell(config.settings.secrets);
  await applyRules(jobs, config, { hash, secrets }, { ruleMs, rulesUntil: Infinity });
  const redact = createRedactor(valuesOf(secrets));
  for (const job of jobs) job.outcome = redactOutcome(job.outcome, redact);
  ignoreBrowserDeaths(jobs, config.settings);
  return jobs;
}

export function endingOf(outcome: Job['outcome']): Preview['state'] {
  if (waitsForRule(outcome)) return 'retrying';
  return outcome?.state === 'dead' || outcome?.state === 'ignored' ? outcome.state : 'delivered';
}

export async function previewEnvelope(config: CheckedConfig, envelope: Envelope): Promise<Preview> {
  const { settings } = config;
  const [job] = (await planEvents(config, [envelope])) as [Job];
  const calls: Call[] = [];
  function send(all: readonly Operation[]): Promise<Failures> {
    for (const operations of pack(all)) calls.push({ kind: 'batch', operations });
    return Promise.resolve(new Map() as Failures);
  }
  const ordering = { lastWrites: new LastWriteCache(), send, applyMs: 0 };
  // What follows a merge is sent in a later attempt.
  do {
    if (job.outcome?.reason === 'waiting-for-order') job.outcome = undefined;
    await sendInOrder(toSteps([job], STAND_IN_HASH), ordering);
  } while (job.outcome?.reason === 'waiting-for-order');

  const { outcome, parsed, plan } = job;
  const redact = createRedactor(valuesOf(secretsFromShell(settings.secrets)));
  for (const message of plan.messages) calls.push({ kind: 'message', message });
  const requests = await Promise.all(
    calls.map((call) => buildRequest(call, { apiKey: 'preview' }, ENDPOINTS[settings.customerio.region])),
  );
  return {
    eventId: parsed.id,
    type: parsed.type,
    state: endingOf(outcome),
    reason: outcome?.reason,
    detail: outcome && fullDetail(outcome),
    rules: job.matchingRules,
    requests: requests.flatMap((request) =>
      request ? { method: request.method, url: request.uri, body: tryJson(redact.json(request.body ?? '')) } : [],
    ),
    published: plan.publications.map(
      ({ message }) => JSON.parse(redact.json(JSON.stringify(message))) as typeof message,
    ),
    removed: plan.removals,
    warnings: warningsFor(job),
  };
}

function warningsFor(job: Job): string[] {
  const { parsed, plan } = job;
  const people = plan.operations.flatMap(({ kind, attributes }) =>
    kind === 'identify' && attributes ? [attributes] : [],
  );
  const warnings = [
    parsed.undated && 'it has no usable time, so it counts as happening when it arrives',
    people.some(({ phone_hash }) => phone_hash) && PHONE_IS_HASHED,
    people.some(({ phone }) => phone && !(typeof phone === 'string' && E164.test(phone))) &&
      'phone is not in E.164 form, such as +14155550100, so SMS campaigns cannot use it',
    likelyMistake(job),
    ...plan.warnings,
  ];
  return [...new Set(warnings.filter((warning) => typeof warning === 'string'))];
}
