import type { JSX } from 'preact';
import type { Chart } from '../../operator/live/tally.js';
import { go, Link, type Place } from './address.js';
import { WhyIgnored } from './ignored.js';
import { whole } from './parts.js';

const STATES = ['delivered', 'ignored', 'retrying', 'dead'] as const;
const HEIGHT = 96;
const MOMENT = new Intl.DateTimeFormat(undefined, {
  month: 'short',
  day: 'numeric',
  hour: '2-digit',
  minute: '2-digit',
  hourCycle: 'h23',
});

/** Each outcome has a pattern of its own as well as a colour. */
const PATTERNS = { delivered: '', ignored: 'M0 6 6 0', retrying: 'M0 3h6', dead: 'M0 0l6 6M0 6 6 0' };

export function EventChart({
  chart: { bars, barMs, ignoredAs },
  place,
  title,
}: {
  chart: Chart;
  place: Place;
  title: string;
}): JSX.Element {
  const sum = (bar: Chart['bars'][0]) => STATES.reduce((all, state) => all + bar[state], 0);
  const totals = STATES.map((state) => [state, bars.reduce((all, bar) => all + bar[state], 0)] as const).filter(
    ([state, amount]) => amount > 0 || state !== 'retrying',
  );
  const tallest = Math.max(1, ...bars.map(sum));
  const narrowedTo = (from: number): Place => ({
    ...place,
    since: new Date(from).toISOString(),
    until: new Date(from + barMs - 1).toISOString(),
  });
  const width = 100 / bars.length;

  return (
    <section class="card chart" aria-label="Chart">
      <div class="spread">
        <h2>{title}</h2>
        <ul class="legend">
          {totals.map(([state, amount]) => (
            <li key={state}>
              <svg width="14" height="14" aria-hidden="true">
                <rect width="14" height="14" rx="2" fill={`url(#${state})`} />
              </svg>{' '}
              {whole(amount)} {state}
            </li>
          ))}
        </ul>
      </div>
      <svg
        class="bars"
        height={HEIGHT}
        role="img"
        aria-label={`Events over time, with at most ${whole(tallest)} in a bar. The figures follow as a table.`}
      >
        <defs>
          {STATES.map((state) => (
            <pattern key={state} id={state} class={state} width="6" height="6" patternUnits="userSpaceOnUse">
              <rect width="6" height="6" />
              <path d={PATTERNS[state]} />
            </pattern>
          ))}
        </defs>
        {bars.map((bar, index) => {
          let top = HEIGHT;
          return (
            <g key={bar.from} onClick={() => go(narrowedTo(bar.from))}>
              <title>{`${MOMENT.format(bar.from)}: ${totals.map(([state]) => `${whole(bar[state])} ${state}`).join(', ')}`}</title>
              {STATES.filter((state) => bar[state] > 0).map((state) => {
                // One dead event among thousands must still show.
                const height = Math.max(3, (bar[state] / tallest) * (HEIGHT - 9));
                return (
                  <rect
                    key={state}
                    x={`${(index + 0.1) * width}%`}
                    width={`${0.8 * width}%`}
                    y={(top -= height)}
                    height={height}
                    fill={`url(#${state})`}
                  />
                );
              })}
            </g>
          );
        })}
      </svg>
      <div class="spread quiet" aria-hidden="true">
        <span>{bars[0] && MOMENT.format(bars[0].from)}</span>
        <span>{MOMENT.format(bars.at(-1)?.from)}</span>
      </div>
      <WhyIgnored counts={ignoredAs} />
      <details>
        <summary>Show as a table</summary>
        <table>
          <thead>
            <tr>
              <th>From</th>
              {totals.map(([state]) => (
                <th key={state} class="number">
                  {state}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {bars.filter(sum).map((bar) => (
              <tr key={bar.from}>
                <th scope="row">
                  <Link to={narrowedTo(bar.from)}>{MOMENT.format(bar.from)}</Link>
                </th>
                {totals.map(([state]) => (
                  <td key={state} class="number">
                    {whole(bar[state])}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </details>
    </section>
  );
}
