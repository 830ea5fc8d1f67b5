import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Answers } from '../api.js';
import { go, Link, type Place } from './address.js';
import { useData } from './data.js';
import { Await, Code, plain, State, Time } from './parts.js';
import { Runs } from './runs.js';

/** Shows its children, and beside them the event that the URL names. */
export function Beside({ place, children }: { place: Place; children: ComponentChildren }): JSX.Element {
  return (
    <div class={place.event ? 'beside open' : 'beside'}>
      {children}
      {place.event && <EventPane key={`${place.eventSource} ${place.event}`} place={place} id={place.event} />}
    </div>
  );
}

interface EventLinkProps {
  place: Place;
  source: string;
  id: string;
  children: ComponentChildren;
}

/** A link that opens an event beside the current view. */
export function EventLink({ place, source, id, children }: EventLinkProps): JSX.Element {
  const isOpen = id === place.event && source === (place.eventSource ?? source);
  return (
    <Link to={{ ...place, event: id, eventSource: source }} current={isOpen}>
      {children}
    </Link>
  );
}

function EventPane({ place, id }: { place: Place; id: string }): JSX.Element {
  const loaded = useData('event', { id, source: place.eventSource });
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => heading.current?.focus(), []);
  function close(): void {
    document.querySelector<HTMLElement>('main a[aria-current=true]')?.focus();
    go({ ...place, event: undefined, eventSource: undefined });
  }
  return (
    <section class="card pane" aria-labelledby="event" onKeyDown={({ key }) => key === 'Escape' && close()}>
      <div class="spread">
        <h2 id="event" ref={heading} tabIndex={-1}>
          Event <code>{plain(id)}</code>
        </h2>
        <span class="buttons">
          <button onClick={loaded.reload}>Refresh</button>
          <button onClick={close}>Close</button>
        </span>
      </div>
      <Await loaded={loaded} what="the event">
        {(event) => (
          <>
            <Trace event={event} />
            <h3>What the relay did</h3>
            <Runs event={event} />
            <h3>Payload</h3>
            {event.payload === null ? (
              <p>
                The archive has none. If the event is dead, <code>smp-relay dlq show</code> has its body.
              </p>
            ) : (
              <Code name="the payload" text={JSON.stringify(event.payload, null, 2)} />
            )}
            <h3>What the local config would send</h3>
            <Requests event={event} />
          </>
        )}
      </Await>
    </section>
  );
}

function Trace({
  event: { type, state, reason, detail, createdAt, receivedAt, people, trace },
}: {
  event: Answers['event'];
}): JSX.Element {
  const known = trace.state === 'unknown' ? undefined : trace;
  const why = known ?? { reason, detail };
  const facts: [string, ComponentChildren][] = [
    ['Type', <Link to={{ type }}>{plain(type)}</Link>],
    ['Outcome', <State state={known?.state ?? state} />],
    [
      known?.state === 'delivered' ? 'Last failure' : 'Reason',
      why.reason && [why.reason, why.detail].filter(Boolean).join(': '),
    ],
    ['Happened', createdAt && <Time at={createdAt} />],
    ['Received', receivedAt && <Time at={receivedAt} />],
    [
      'Attempts',
      known && `${known.attempts}${known.duplicates ? `, and ${known.duplicates} dropped as duplicates` : ''}`,
    ],
    [
      'Messages',
      known?.messages.map((sent) => [sent.channel, sent.state, sent.deliveryId].filter(Boolean).join(' ')).join(', '),
    ],
    ['Replay', known?.replayFailure],
    [
      'People',
      people.length > 0 && (
        <span class="buttons">
          {people.map((person) => (
            <Link key={person} to={{ view: 'person', person }}>
              {plain(person)}
            </Link>
          ))}
        </span>
      ),
    ],
  ];
  return (
    <>
      <h3>Trace</h3>
      <dl class="facts">
        {facts.map(
          ([name, value]) =>
            value && (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{value}</dd>
              </div>
            ),
        )}
      </dl>
    </>
  );
}

function Requests({ event: { preview, type } }: { event: Answers['event'] }): JSX.Element {
  if (typeof preview === 'string') return <p class="lines">{preview}</p>;
  const { state, reason, detail, requests, published, removed, warnings } = preview;
  return (
    <>
      {state !== 'delivered' && (
        <p>
          Nothing. It would be <State state={state} /> as {plain([reason, detail].filter(Boolean).join(': '))}.{' '}
          {reason === 'no-rule' && <Link to={{ view: 'types', type }}>Get a rule for it</Link>}
        </p>
      )}
      {requests.map(({ method, url, body }, index) => (
        <div key={index}>
          <p>
            <code>
              {method} {url}
            </code>
          </p>
          <Code name={`request ${index + 1}`} text={JSON.stringify(body, null, 2)} />
        </div>
      ))}
      {published.map((message) => (
        <div key={message.id}>
          <p>Published on the topic</p>
          <Code name={`the message ${plain(message.name)}`} text={JSON.stringify(message, null, 2)} />
        </div>
      ))}
      {removed.map(({ path, how }) => (
        <p key={path} class="quiet">
          Privacy {how} <code>{plain(path)}</code>.
        </p>
      ))}
      {warnings.map((warning) => (
        <p key={warning}>
          <strong>Warning:</strong> {warning}
        </p>
      ))}
    </>
  );
}
