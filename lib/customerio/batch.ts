import { isRecord } from '../values/json.js';
import type { Answer } from './answers.js';

interface Refusal {
  detail: string;
  quote: string;
}

/** Answers that blame the request's content. Any other 4xx, such as a 404, says nothing about the events in it. */
const ABOUT_CONTENT = [400, 413, 422];

/**
 * The refused items of a batch, by index; all others were accepted. Returns `unknown` if some item is at fault but the
 * answer does not say which, and undefined if the answer is not about the items at all, as in an outage.
 */
export function refusalsIn(answer: Answer, size: number): Map<number, Refusal> | 'unknown' | undefined {
  if (answer.kind === 'refused' && ABOUT_CONTENT.includes(answer.status)) {
    return size === 1 ? new Map([[0, answer]]) : 'unknown';
  }
  if (answer.kind !== 'accepted') return undefined;
  const refusals = new Map<number, Refusal>();
  for (const error of Array.isArray(answer.body.errors) ? (answer.body.errors as unknown[]) : []) {
    const index = size === 1 ? 0 : isRecord(error) && error.batch_index;
    if (typeof index !== 'number' || !Number.isInteger(index) || index < 0 || index >= size) return 'unknown';
    refusals.set(index, { detail: answer.detail, quote: JSON.stringify(error) });
  }
  return refusals;
}
