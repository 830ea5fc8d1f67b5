import type { JSX } from 'preact';
import type { Place } from './address.js';
import { useData } from './data.js';
import { ChoiceFilter, SPANS } from './filters.js';
import { Await, Empty, plain, whole } from './parts.js';

/** Runs its query only when the view opens or a filter changes, since Athena bills each query. */
export function Journeys({ place }: { place: Place }): JSX.Element {
  const loaded = useData('journeys', { since: place.since });
  return (
    <>
      <div class="filters single" role="search">
        <ChoiceFilter place={place} name="since" label="Time" choices={SPANS} />
      </div>
      <section class="card" aria-labelledby="journeys">
        <h2 id="journeys">How sessions most often begin</h2>
        <Await loaded={loaded} what="the journeys">
          {(journeys) =>
            journeys.length === 0 ? (
              <Empty title="No sessions in this time.">
                They are made of the track, page and screen calls that your app sends.
              </Empty>
            ) : (
              <ol class="journeys">
                {journeys.map(({ steps, sessions, share }) => (
                  <li key={JSON.stringify(steps)}>
                    <p>
                      <strong>{whole(sessions)}</strong> {sessions === 1 ? 'session' : 'sessions'},{' '}
                      {Math.round(share * 100)}%
                      <svg height="8" width="100%" aria-hidden="true">
                        <rect height="8" rx="2" width={`${(100 * sessions) / (journeys[0]?.sessions ?? 1)}%`} />
                      </svg>
                    </p>
                    <ol class="steps">
                      {steps.map((step, index) => (
                        <li key={index}>
                          <span>{plain(step)}</span>
                        </li>
                      ))}
                    </ol>
                  </li>
                ))}
              </ol>
            )
          }
        </Await>
      </section>
    </>
  );
}
