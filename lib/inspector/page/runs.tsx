import type { JSX } from 'preact';
import type { Run } from '../../operator/archive/one-event.js';
import type { Answers } from '../api.js';
import { Code, plain, State, Time } from './parts.js';

/** What the archive has on record for an event: its latest run, and then the earlier runs, folded away. */
export function Runs({ event: { latestRun, actions, runs } }: { event: Answers['event'] }): JSX.Element {
  if (!latestRun) return <p>No run of this event is in the archive.</p>;
  return (
    <>
      <p>
        <Summary run={latestRun} />
      </p>
      <Actions actions={actions} />
      {runs.toReversed().map((run) => (
        <details key={run.archivedAt}>
          <summary>
            Earlier: <Summary run={run} />
          </summary>
          <Actions actions={run.actions} />
        </details>
      ))}
    </>
  );
}

function Summary({ run: { replay, archivedAt, state, reason } }: { run: Run }): JSX.Element {
  return (
    <>
      {replay ? 'Replay' : 'Run'} at <Time at={archivedAt} />: <State state={state} /> {reason}
    </>
  );
}

function Actions({ actions }: Pick<Run, 'actions'>): JSX.Element {
  if (!actions) return <p>An earlier release archived this run, and did not record its actions.</p>;
  if (actions.length === 0) return <p>The rules gave no actions.</p>;
  return (
    <>
      {actions.map(({ kind, state, ...rest }, index) => (
        <div key={index}>
          <p>
            <code>{plain(kind)}</code> <strong>{state}</strong>
          </p>
          <Code name={`action ${index + 1}`} text={JSON.stringify(rest, null, 2)} />
        </div>
      ))}
    </>
  );
}
