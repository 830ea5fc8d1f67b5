// How an archive record keeps the actions of one run.
import type { Action } from '../../rules/actions.js';
import { tryJson } from '../../values/json.js';
import type { ArchiveRecord } from './format.js';

/** `failed` covers every action of a dead run that is not known to have been sent, even one that was never tried. */
export type ActionState = 'sent' | 'superseded' | 'already-sent' | 'held-back' | 'failed';

/** An action's kind and its arguments, under the names that a rule gives them. */
export interface ActionArguments {
  kind: Action['kind'];
  /** Why the action's content, such as its attributes or its message data, was not kept. */
  omitted?: 'failed-checks' | 'no-retention' | 'too-large' | 'too-many';
  [argument: string]: unknown;
}

export interface RecordedAction extends ActionArguments {
  state: ActionState;
}

/** Gives undefined for a record from a release that did not record actions. */
export function actionsOf({ actions }: Pick<ArchiveRecord, 'actions'>): RecordedAction[] | undefined {
  return tryJson(actions ?? '') as RecordedAction[] | undefined;
}
