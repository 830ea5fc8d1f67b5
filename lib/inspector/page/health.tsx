import type { JSX } from 'preact';
import type { Answers } from '../api.js';
import { Link } from './address.js';
import type { Loaded } from './data.js';
import { Time, whole } from './parts.js';

export function Health({ status: { data, error } }: { status: Loaded<Answers['status']> }): JSX.Element {
  const figure = (amount?: number) => (amount === undefined || error ? '–' : whole(amount));
  const alarms = data?.alarms ?? [];
  return (
    <section aria-label="Health">
      <dl class="health">
        <div>
          <dt>Backlog</dt>
          <dd>
            <strong>{figure(data?.backlog)}</strong> waiting
          </dd>
        </div>
        <div>
          <dt>Retrying</dt>
          <dd>
            <strong>{figure(data?.inFlight)}</strong> backing off or in flight
          </dd>
        </div>
        <div class={data?.dlq ? 'trouble' : ''}>
          <dt>DLQ</dt>
          <dd>
            <strong>{figure(data?.dlq)}</strong>{' '}
            {data?.dlq ? <Link to={{ view: 'dead' }}>dead, to look at</Link> : 'dead'}
          </dd>
        </div>
        <div class={alarms.length > 0 ? 'trouble' : ''}>
          <dt>Alarms</dt>
          <dd>
            <strong>{figure(data?.local ? undefined : data?.alarms.length)}</strong>{' '}
            {data?.local ? 'none in local mode' : 'firing'}
          </dd>
        </div>
        {data?.syncs.map(({ model, state, detail, lastRunAt }) => (
          <div key={model} class={state === 'failed' || state === 'late' ? 'trouble' : ''}>
            <dt>Sync of {model}</dt>
            <dd>
              <strong>{state}</strong> {detail} {lastRunAt && <Time at={lastRunAt} />}
            </dd>
          </div>
        ))}
      </dl>
      {error && (
        <p class="notice failed" role="alert">
          <span>
            <strong>Could not load the relay's health.</strong> {error}
          </span>
        </p>
      )}
      {data?.pausedAt && (
        <p class="notice failed" role="status">
          <span>
            <strong>Delivery is paused,</strong> since <Time at={data.pausedAt} />. Events are still taken in. Run{' '}
            <code>smp-relay resume</code> before {data.eventsExpireAt}, when SQS may start to delete them.
          </span>
        </p>
      )}
      {alarms.map(({ name, description, since }) => (
        <p key={name} class="notice failed">
          <span>
            <strong>Alarm: {name}.</strong> {description}{' '}
            {since && (
              <>
                Since <Time at={since} />.
              </>
            )}
          </span>
        </p>
      ))}
    </section>
  );
}
