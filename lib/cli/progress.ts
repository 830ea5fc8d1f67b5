import { note } from './terminal.js';

const printedLabels = new Set<string>();

/** Runs work under a progress bar on standard error. Without a terminal, it prints the label once instead. */
export async function withProgress<Result>(
  label: string,
  total: number,
  work: (advance: (amount: number) => void) => Promise<Result>,
): Promise<Result> {
  const { SingleBar } = await import('cli-progress');
  const bar = new SingleBar({
    format: `${label} {bar} {percentage}%`,
    clearOnComplete: true,
    linewrap: true,
    gracefulExit: false,
  });
  let done = 0;
  let shown = false;
  // Quick work shows no bar at all.
  const delay = setTimeout(() => {
    shown = !!process.stderr.isTTY;
    if (shown) bar.start(Math.max(total, 1), done);
    else if (!printedLabels.has(label) && printedLabels.add(label)) note(`${label}…`);
  }, 300);
  try {
    return await work((amount) => {
      done = Math.min(total, done + amount);
      if (shown) bar.update(done);
    });
  } finally {
    clearTimeout(delay);
    bar.stop();
  }
}
