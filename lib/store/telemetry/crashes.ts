import { writeSync } from 'node:fs';
import { safeName } from '../../values/faults.js';
import { logLine } from './telemetry.js';

/**
 * Logs an error without its message, which may quote a payload. Its stack's frames say where it came from.
 * Gives an error that is safe for Lambda to print.
 */
function logCrash(error: unknown): Error {
  const errorType = error instanceof Error ? safeName(error.name) : 'unknown';
  const stack = error instanceof Error ? (error.stack ?? '').replace(error.message, '') : '';
  const at = stack
    .match(/(?<![\w.-])[\w.-]+:\d+:\d+(?=\)?$)/gm)
    ?.slice(0, 5)
    .join(' ');
  writeSync(1, `${logLine('ERROR', 'crashed', { errorType, at })}\n`);
  return new Error(`The function crashed with ${errorType}`);
}

/**
 * Replaces Lambda's own listeners, which print an uncaught error with its message. An unhandled rejection is only
 * logged, and does not end the process. zod causes one whenever an async check throws, and that event still goes to the
 * DLQ through the promise that is awaited.
 */
function guardProcess(): void {
  process.removeAllListeners('uncaughtException').on('uncaughtException', (error) => {
    logCrash(error);
    process.exit(1);
  });
  process.removeAllListeners('unhandledRejection').on('unhandledRejection', () => {
    process.stdout.write(`${logLine('WARN', 'a promise was left to reject', {})}\n`);
  });
}

/** A handler whose errors reach the logs only through `logCrash`. */
export function guarded<Args extends unknown[], Result>(
  handler: (...args: Args) => Promise<Result>,
): (...args: Args) => Promise<Result> {
  return (...args) => {
    // The runtime may have added its listeners after the module loaded.
    guardProcess();
    return handler(...args).catch((error: unknown) => Promise.reject(logCrash(error)));
  };
}
