// What `dev`, `preview` and `backtest` say about a plan that will be sent, but is probably not what its rules meant.
import { SEMANTIC_EVENTS } from '../sources/tracking/like-segment.js';
import { isTracking } from '../sources/source.js';
import type { Job } from './job.js';

export function likelyMistake(job: Job): string | undefined {
  return (
    droppedMessage(job) ?? (isTracking(job.envelope.source) ? (forwardedTwice(job) ?? semanticEvent(job)) : undefined)
  );
}

/** Two messages with one identity go as one, even if they differ in their content. */
function droppedMessage({ plan: { actions } }: Job): string | undefined {
  const contentOf = (item: unknown) => JSON.stringify(actions.find((action) => action.item === item)?.arguments);
  const dropped = actions.find((each) => each.isRepeat && JSON.stringify(each.arguments) !== contentOf(each.item));
  return (
    dropped &&
    `${dropped.arguments.kind}: of two messages with the same recipient and template, only the first is sent; to send both, give each its own key`
  );
}

/** Every rule that matches runs, so a rule for `server.*` and a rule for one event can both forward a call. */
function forwardedTwice({ parsed, plan, matchingRules }: Job): string | undefined {
  const ofCall = plan.operations.filter(({ kind, name }) =>
    kind === 'track' ? parsed.type.endsWith(`.track.${name}`) : kind === 'page' || kind === 'screen',
  );
  if (matchingRules.length < 2 || ofCall.length < 2) return undefined;
  return 'several rules match this call, and it is recorded twice; forward it from one rule only';
}

/** A call such as `User Deleted` that its rules record as activity, where Segment would have acted on it. */
function semanticEvent({ parsed, plan }: Job): string | undefined {
  const name = /^(?:server|browser)\.track\.(.*)/.exec(parsed.type)?.[1] ?? '';
  if (!SEMANTIC_EVENTS.has(name) || plan.operations.length !== 1 || plan.operations[0]?.name !== name) return undefined;
  return `"${name}" is only recorded as activity; to treat it as Segment does, use forward(data, { like: 'segment' })`;
}
