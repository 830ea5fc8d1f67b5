import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Row } from '../api.js';
import { Link, type Place } from './address.js';
import { EventChart } from './chart.js';
import { useData } from './data.js';
import { Beside, EventLink } from './event.js';
import { Filters } from './filters.js';
import { Await, Counting, Empty, plain, State, Time, whole } from './parts.js';

export const LIVE_MS = 1500;
const PAGE = 50;
const MOST = 2000;

export function Events({ place }: { place: Place }): JSX.Element {
  const { search, type, state, person, since, until, limit } = place;
  const [live, setLive] = useState(true);
  const loaded = useData('events', { search, type, state, person, since, until, limit }, live ? LIVE_MS : 0);
  const filtered = [search, type, state, person, since, until].some(Boolean);
  const { chart, chartOf, progress = 1 } = loaded.data ?? {};
  return (
    <>
      <Filters place={place} filtered={filtered} />
      {chart && (
        <EventChart
          chart={chart}
          place={place}
          title={chartOf === 'list' ? 'The listed events over time' : 'Over time'}
        />
      )}
      <Counting progress={progress} />
      <Beside place={place}>
        <section class="card" aria-label="List of events">
          <div class="spread">
            <h2>Newest first</h2>
            <label class="toggle">
              <input type="checkbox" checked={live} onChange={() => setLive(!live)} /> Live
            </label>
          </div>
          <Await loaded={loaded} what="the events">
            {({ events }) =>
              events.length > 0 ? (
                <EventList events={events} place={place} />
              ) : filtered ? (
                <Empty title="No event matches.">
                  Loosen or <Link to={{}}>clear the filters</Link>. An event appears once it is delivered, ignored or
                  dead.
                </Empty>
              ) : (
                <Empty title="Nothing has arrived yet.">
                  Register the relay's URL in SMP, or post an event with <code>smp-relay send FILE</code>. It will
                  appear here.
                </Empty>
              )
            }
          </Await>
        </section>
      </Beside>
    </>
  );
}

export function EventList({
  events,
  place,
  timeline,
}: {
  events: Row[];
  place: Place;
  timeline?: boolean;
}): JSX.Element {
  const limit = Number(place.limit) || PAGE;
  return (
    <>
      <ol class={timeline ? 'events timeline' : 'events'}>
        {events.map(({ source, eventId, type, createdAt, state, reason, summary }) => (
          <li key={`${source} ${eventId}`}>
            <EventLink place={place} source={source} id={eventId}>
              <Time at={createdAt} />
              <span class="type">
                {plain(type)}
                {timeline && (
                  <span class="quiet">
                    {' '}
                    {source === 'customerio' ? 'Reported by Customer.io' : `From ${source === 'smp' ? 'SMP' : source}`}
                  </span>
                )}
              </span>
              <span class="outcome">
                <span class="quiet">{reason}</span> <State state={state} />
              </span>
              <code class="summary">
                {plain(eventId)} {plain(summary)}
              </code>
            </EventLink>
          </li>
        ))}
      </ol>
      {events.length >= limit && (
        <p class="more">
          {limit < MOST ? (
            <Link to={{ ...place, limit: String(limit * 2) }}>Show more than these {whole(limit)}</Link>
          ) : (
            'To see earlier events, choose a bar of the chart.'
          )}
        </p>
      )}
    </>
  );
}
