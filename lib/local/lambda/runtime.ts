// The main module of a function's process. It stands in for Lambda's runtime: load the bundle, then run each event.
import { subscribe } from 'node:diagnostics_channel';
import { existsSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

export interface RuntimeRequest {
  event: unknown;
  deadline: number;
}

/** What the process sends its parent after each event. It also sends one at the start, when the bundle has loaded. */
export interface RuntimeResponse {
  result?: unknown;
  error?: string;
  /** The most memory that the process has used so far. */
  peakBytes: number;
  /** The CPU time that the process has used so far. */
  cpuMs: number;
}

type Handler = (event: unknown, context: { getRemainingTimeInMillis(): number }) => Promise<unknown>;

/** On Linux, `maxRSS` starts at the parent's peak. The kernel's own figure for this process does not. */
function peakBytes(): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s+(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}

function respond(response: Pick<RuntimeResponse, 'result' | 'error'>): void {
  const { userCPUTime, systemCPUTime } = process.resourceUsage();
  process.send?.({ ...response, peakBytes: peakBytes(), cpuMs: (userCPUTime + systemCPUTime) / 1000 });
}

export async function main(): Promise<void> {
  process.on('disconnect', () => process.exit());
  // Ctrl-C reaches the whole process group, and the parent does the stopping.
  process.on('SIGINT', () => undefined);

  // As Node 24's runtime client does, this prints an uncaught error raw.
  for (const event of ['uncaughtException', 'unhandledRejection'])
    process.on(event, (error) => (console.error(error), process.exit(1)));

  if (process.env.SHOW_SENT) subscribe('smp-relay:sent', (sent) => process.stdout.write(`${JSON.stringify(sent)}\n`));

  const [file = '', name = ''] = process.argv.slice(2);
  const handler = ((await import(pathToFileURL(file).href)) as Record<string, Handler | undefined>)[name];
  if (!handler) throw new Error(`The bundle does not export "${name}"`);

  process.on('message', ({ event, deadline }: RuntimeRequest) => {
    handler(event, { getRemainingTimeInMillis: () => deadline - Date.now() }).then(
      (result) => respond({ result }),
      (error: unknown) => respond({ error: String(error) }),
    );
  });
  respond({});
}
