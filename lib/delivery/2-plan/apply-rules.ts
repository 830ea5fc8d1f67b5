import type { Action } from '../../rules/actions.js';
import type { CheckedConfig } from '../../rules/check-config.js';
import { browserPolicy, syncPolicy } from '../../rules/policies.js';
import { createScrub } from '../../rules/privacy.js';
import { isRetryLater } from '../../rules/retry-later.js';
import { runRules } from '../../rules/rule.js';
import { isTracking } from '../../sources/source.js';
import { whyNotForwarded } from '../../sources/tracking/not-forwarded.js';
import { EventFault } from '../../values/faults.js';
import type { Hasher } from '../../values/hashes.js';
import { isRecord, nestsTooDeep } from '../../values/json.js';
import { createRedactor } from '../../values/redact.js';
import type { Batch } from '../1-screen/screen.js';
import type { Budget } from '../budget.js';
import { isFromBrowser, undecided, type Job } from '../job.js';
import { killedBy, OUT_OF_TIME, type IgnoreReason, type Retrying } from '../outcome.js';
import { actionsIn, failedPlan, rulesFor, toPlan, whyNoActions } from './plan.js';
import { lineOf } from './rule-line.js';
import { ruleRetry } from './rule-retry.js';
import { exposeSecrets, valuesOf, type RuleSecrets } from './rule-secrets.js';
import { runWatched } from './watchdog.js';

/** A schema can be slow to refuse a stranger's call. After this time, a batch starts no more rules for browsers' events. */
const BROWSER_RULES_MS = 400;

/** Stage 2. Runs the rules, and turns their actions into each event's plan. */
export async function plan(batch: Batch): Promise<void> {
  const { jobs, hash, budget } = batch;
  // Browsers' events come after the others have been sent, which may be after `rulesUntil`.
  const forBrowsers = { ...budget, rulesUntil: budget.sendUntil, startWithinMs: BROWSER_RULES_MS };
  return applyRules(
    jobs,
    batch,
    { hash, secrets: await batch.ruleSecrets() },
    jobs.every(isFromBrowser) ? forBrowsers : budget,
  );
}

/** Gives each undecided job the payload to archive, and either a plan or an outcome. */
export async function applyRules(
  jobs: readonly Job[],
  { rules, settings }: CheckedConfig,
  { hash, secrets }: { hash: Hasher; secrets: RuleSecrets },
  { ruleMs, rulesUntil, startWithinMs = Infinity }: Pick<Budget, 'ruleMs' | 'rulesUntil'> & { startWithinMs?: number },
): Promise<void> {
  const scrub = createScrub(settings.privacy, hash);
  const runs = undecided(jobs).flatMap((job) => {
    const { parsed } = job;
    const { json } = parsed;
    // Scrubbing recurses, so a body that nests too deep cannot be scrubbed, and is not archived.
    if (json !== undefined && (parsed.event || !nestsTooDeep(json)))
      job.payload = JSON.stringify(scrub(json, 'archive'));
    if (parsed.fault) {
      job.outcome = killedBy(parsed.fault);
      return [];
    }
    const [{ event }, { source }] = [parsed, job.envelope];
    const matching = rulesFor(source, event.type, rules);
    job.matchingRules = matching.map(({ type }) => type);
    const policy =
      source === 'browser'
        ? browserPolicy(settings, event.type)
        : source === 'sync'
          ? syncPolicy(settings, event.type, allowedWhenQueued(job))
          : undefined;
    const returned: Action[] = [];
    const missing: Retrying[] = [];
    const context = { secrets: exposeSecrets(secrets, (why) => missing.push(why)) };
    return {
      job,
      missing,
      returned,
      task: async () => toPlan(await runRules(matching, event, context, returned), parsed, job.envelope, scrub, policy),
    };
  });

  const results = await runWatched(
    runs.map(({ task }) => task),
    ruleMs,
    Math.min(rulesUntil, Date.now() + startWithinMs),
  );
  const redact = createRedactor(valuesOf(secrets));
  for (const [index, { job, returned, missing }] of runs.entries()) {
    const result = results[index];
    if (result instanceof EventFault) job.plan = failedPlan(returned, scrub, result);
    // What a rule returns after it has caught the error of a missing secret is not what it was meant to return.
    else if (result) job.plan = missing[0] ? failedPlan(returned, scrub) : result;
    const { fault } = job.plan;
    if (!result) job.outcome = OUT_OF_TIME;
    else if (missing[0]) job.outcome = missing[0];
    else if (isRetryLater(fault?.cause))
      job.outcome = ruleRetry(fault.cause.message, job.envelope.body, lineOf(fault.cause), redact);
    else if (fault) job.outcome = killedBy(fault, lineOf(fault.cause));
    else if (actionsIn(job.plan).length === 0) job.outcome = { state: 'ignored', reason: whyIgnored(job) };
  }
}

/** A replay is a person's own request, so it goes by today's config alone. So does a row of an earlier release. */
function allowedWhenQueued({ envelope, message, parsed }: Job): unknown {
  return !envelope.replay && !message.attributes.replayRun && isRecord(parsed.json) ? parsed.json.allow : undefined;
}

function whyIgnored({ plan, parsed, envelope, matchingRules }: Job): IgnoreReason {
  if (plan.heldBack > 0) return 'held-back';
  const call = matchingRules.length > 0 && isTracking(envelope.source) && parsed.json;
  return (isRecord(call) && whyNotForwarded(call)) || whyNoActions(parsed.type, matchingRules.length);
}
