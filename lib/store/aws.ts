import { createAgents } from '../customerio/sockets.js';

/**
 * Gives the options that limit the time of one AWS call. The SDK has no timeout by default, and only an abort signal
 * also covers a response whose body stalls.
 */
export type Limit = () => { abortSignal: AbortSignal; requestTimeout?: number };

/** A first attempt gets a third of the time, in case its socket is dead. The retry, on a new one, gets the rest. */
export function within(milliseconds: () => number): Limit {
  return () => {
    const [start, total] = [Date.now(), Math.max(0, Math.ceil(milliseconds()))];
    return {
      abortSignal: AbortSignal.timeout(total),
      // The SDK reads this as each attempt begins.
      get requestTimeout() {
        return Date.now() - start < total / 4 ? Math.ceil(total / 3) : undefined;
      },
    };
  };
}

/** The HTTP settings that every AWS client is created with. */
export function transport(): { requestHandler: ReturnType<typeof createAgents> & { throwOnRequestTimeout: true } } {
  return { requestHandler: { ...createAgents(), throwOnRequestTimeout: true } };
}

/** An AWS error's name or code. Log this and not the error's message, which can quote the request. */
export function errorName(error: unknown): string {
  if (!(error instanceof Error)) return 'unknown error';
  if (error.name === 'AbortError' || error.name === 'TimeoutError') return 'timed out';
  return 'code' in error && typeof error.code === 'string' ? error.code : error.name;
}

export function namedError(name: string, message: string): Error {
  return Object.assign(new Error(message), { name });
}
