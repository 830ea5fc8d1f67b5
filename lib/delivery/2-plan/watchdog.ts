import { createContext, Script } from 'node:vm';
import { EventFault } from '../../values/faults.js';

/** Node starts a thread for each script that has a timeout. So one script starts as many tasks as it can in this time. */
const SLICE_MS = 50;

const sandbox = createContext({ run: undefined });
const script = new Script('run()');

/**
 * Runs users' code for many events at once. A task that takes longer than `limitMs`, by waiting or by looping,
 * gets an `EventFault` and holds up no other. Tasks that could not start before `until` get no result.
 */
export async function runWatched<Value>(
  tasks: readonly (() => Promise<Value>)[],
  limitMs: number,
  until = Infinity,
): Promise<(Value | EventFault)[]> {
  const overdue = new EventFault('rule-timeout', `a rule did not finish within ${Math.round(limitMs / 1000)} s`);
  const asFault = (error: unknown) =>
    error instanceof EventFault ? error : new EventFault('rule-failed', 'a rule could not be run');
  /** A started task's result is `overdue` until the task ends. */
  const results: (Value | EventFault)[] = [];
  const running: Promise<unknown>[] = [];

  sandbox.run = () => {
    const sliceEnd = Date.now() + SLICE_MS;
    for (let task; Date.now() <= sliceEnd && (task = tasks[results.length]);) {
      const index = results.push(overdue) - 1;
      running.push(
        task().then(
          (value) => (results[index] = value),
          (error: unknown) => (results[index] = asFault(error)),
        ),
      );
    }
  };
  while (results.length < tasks.length && Date.now() < until) {
    try {
      // A timer cannot fire during an endless loop or a runaway regular expression; this timeout can.
      script.runInContext(sandbox, { timeout: limitMs + SLICE_MS });
    } catch {
      // The task that was interrupted stays overdue.
    }
  }
  sandbox.run = undefined;

  let timer: NodeJS.Timeout | undefined;
  // The limit is counted in timer ticks and not by the clock. Otherwise a task that blocks the thread would use up the
  // time of the tasks that are waiting for I/O.
  let ticksLeft = limitMs / SLICE_MS;
  const timeout = new Promise<void>((resolve) => {
    timer = setInterval(() => --ticksLeft <= 0 && resolve(), SLICE_MS);
  });
  await Promise.race([Promise.all(running), timeout]);
  clearInterval(timer);
  // A copy, so that a task which ends later changes nothing.
  return [...results];
}
