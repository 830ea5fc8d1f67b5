import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { UserError } from '../values/faults.js';
import type { ChangeOptions } from './options.js';
import { clean } from './terminal.js';

export type Ask = (question: string) => Promise<string>;

const CANCELLED = 'Cancelled; nothing was changed.';

/**
 * Asks one or more questions. They share one reader, so that several lines pasted at once answer them in order. Hidden
 * answers are not echoed.
 */
export async function prompt<Result>(
  answers: 'hidden' | 'shown',
  questions: (ask: Ask) => Promise<Result>,
): Promise<Result> {
  const hidden = answers === 'hidden';
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const reader = createInterface({ input: process.stdin, output, terminal: true });
  const lines = reader[Symbol.asyncIterator]();
  try {
    return await questions(async (question) => {
      reader.setPrompt(clean(question));
      if (hidden) process.stderr.write(reader.getPrompt());
      else reader.prompt();
      const line = await lines.next();
      if (hidden || line.done) process.stderr.write('\n');
      if (line.done) throw new UserError(CANCELLED);
      return line.value.trim();
    });
  } finally {
    reader.close();
  }
}

export function willAsk({ yes, dryRun }: ChangeOptions): boolean {
  return !yes && !dryRun && !!process.stdin.isTTY;
}

/** Asks for a yes, unless --yes or --dry-run was given. Throws on any other answer, or if there is no terminal. */
export async function confirm({ yes, dryRun }: ChangeOptions, question: string): Promise<void> {
  if (yes || dryRun) return;
  if (!process.stdin.isTTY)
    throw new UserError(`${question} There is no terminal to ask on, so pass --yes, or --dry-run to look first.`);
  if (!/^y(es)?$/i.test(await prompt('shown', (ask) => ask(`${question} [y/N] `)))) throw new UserError(CANCELLED);
}
