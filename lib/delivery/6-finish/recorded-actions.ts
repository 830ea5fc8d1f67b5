import { replacesTopics, withDottedTopics } from '../../customerio/consent.js';
import type { Scrub } from '../../rules/privacy.js';
import type { ActionArguments, ActionState, RecordedAction } from '../../store/archive/actions.js';
import type { Identifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import { groupBy } from '../../values/lists.js';
import type { Redactor } from '../../values/redact.js';
import { shorten } from '../../values/text.js';
import type { PlannedAction } from '../2-plan/plan.js';
import { personArgument } from '../2-plan/recorded-arguments.js';
import type { Job } from '../job.js';

/** Actions are kept whole until they fill this many bytes. The largest operation that Customer.io takes has 32,000. */
const WHOLE_BYTES = 48_000;
/** Further actions are kept without their content until all of them fill this many bytes. The rest are only counted. */
const OUTLINE_BYTES = 64_000;
const OUTLINE_NAME_LENGTH = 100;

function stateOf({ results }: Job, { item, isHeldBack, isRepeat }: PlannedAction): ActionState {
  if (isHeldBack) return 'held-back';
  const result = (item && results.get(item)) ?? 'failed';
  return isRepeat && result === 'sent' ? 'already-sent' : result;
}

/** A job's actions as the archive keeps them: a list of `RecordedAction` as JSON text, of a bounded size. */
export function recordActions(job: Job, redact: Redactor, scrub: Scrub): string {
  const kept: string[] = [];
  const counted: RecordedAction[] = [];
  let bytes = 0;
  function fits(json: string, limit: number): boolean {
    const total = bytes + Buffer.byteLength(json);
    if (total <= limit) bytes = total;
    return total <= limit;
  }
  /** Gives false if there is no room for the action, even without its content. */
  function keep(action: PlannedAction, state: ActionState): boolean {
    const whole = redact.json(toArchivedJson(action.arguments, scrub));
    const isWhole = fits(whole, action.arguments.omitted ? OUTLINE_BYTES : WHOLE_BYTES);
    const json = isWhole ? whole : JSON.stringify(outlineOf(whole));
    if (!isWhole && !fits(json, OUTLINE_BYTES)) return false;
    // The result is added afterwards, so that what fits does not depend on it, and `backtest` can compare two runs.
    const withheld = isWhole ? withheldFrom(job, action) : undefined;
    const redirectedTo = personArgument(redirectOf(job, action), scrub);
    const more =
      (withheld ?? redirectedTo) ? `,${redact.json(toArchivedJson({ withheld, redirectedTo }, scrub)).slice(1)}` : '}';
    kept.push(`${json.slice(0, -1)},"state":"${state}"${more}`);
    return true;
  }

  for (const action of job.plan.actions) {
    const [{ kind, omitted }, state] = [action.arguments, stateOf(job, action)];
    if (counted.length > 0 || omitted === 'too-many' || !keep(action, state))
      counted.push({ kind, omitted: 'too-many', state });
  }
  for (const group of groupBy(counted, ({ kind, state }) => `${kind} ${state}`).values())
    kept.push(JSON.stringify({ ...group[0], count: group.length }));
  return `[${kept.join(',')}]`;
}

/**
 * Privacy has been applied to the arguments as they are sent, but the archive also leaves out client secrets. Few
 * actions have one, so the arguments are copied again only if their text has the word.
 */
function toArchivedJson(fields: object, scrub: Scrub): string {
  const json = JSON.stringify(fields);
  if (!/secret/i.test(json)) return json;
  const kept = Object.entries(fields).map(([name, value]) => [name, scrub(value, 'archive')]);
  return JSON.stringify(Object.fromEntries(kept));
}

/** Says whom an action was for, and how large it was. */
function outlineOf(whole: string): ActionArguments {
  const { kind, person, primary, secondary, object, template, id, name } = JSON.parse(whole) as ActionArguments;
  const shortName = typeof name === 'string' ? shorten(name, OUTLINE_NAME_LENGTH) : undefined;
  const size = Buffer.byteLength(whole);
  return { kind, person, primary, secondary, object, template, id, name: shortName, omitted: 'too-large', size };
}

/** Whom an action went to instead, because the person that it names has been merged into them. */
function redirectOf({ redirected }: Job, { item }: PlannedAction): Identifier | undefined {
  const person = item && 'person' in item ? item.person : undefined;
  return person && redirected.has(person) ? person : undefined;
}

/** The attributes that were taken out of an operation before it went, because they were superseded or suppressed. */
function withheldFrom(job: Job, { item, arguments: given }: PlannedAction): string[] | undefined {
  if (!item || !('kind' in item) || job.results.get(item) !== 'sent' || !isRecord(given.attributes)) return undefined;
  const { attributes = {} } = job.sentAs.get(item) ?? item;
  if (attributes === given.attributes) return undefined;
  // Topics that were given as an object may have gone by their dotted paths.
  const all = replacesTopics({ kind: item.kind, attributes }) ? given.attributes : withDottedTopics(given.attributes);
  const names = Object.keys(all).filter((name) => !Object.hasOwn(attributes, name));
  return names.length > 0 ? names : undefined;
}
