import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { ChangeAnswer, ChangeRequest } from '../api.js';
import type { Place } from './address.js';
import { request, useData } from './data.js';
import { Beside, EventLink } from './event.js';
import { Await, Empty, plain, Time, whole } from './parts.js';

const SHOWN_PER_REASON = 20;

/**
 * Reads the DLQ only when the view opens and when `depth` changes, since each read raises the messages' receive counts.
 */
export function Dead({ place, depth }: { place: Place; depth?: number }): JSX.Element {
  const loaded = useData('dead');
  const [change, setChange] = useState<ChangeRequest>();
  const [done, setDone] = useState('');
  useEffect(() => void (loaded.data && depth !== loaded.data.messages && loaded.reload()), [depth]);

  function buttons(target: Pick<ChangeRequest, 'reason' | 'id' | 'source'>, name: string, all = '') {
    const resendUnconfirmed = target.reason === 'send-unconfirmed';
    const replay = (resendUnconfirmed ? 'Send again' : 'Replay') + all;
    return (
      <span class="buttons">
        <button
          aria-label={`${replay}: ${name}`}
          onClick={() => setChange({ action: 'replay', ...target, resendUnconfirmed })}
        >
          {replay}
        </button>
        <button aria-label={`Drop${all}: ${name}`} onClick={() => setChange({ action: 'drop', ...target })}>
          Drop{all}
        </button>
      </span>
    );
  }
  function finish(result?: string): void {
    setChange(undefined);
    if (!result) return;
    setDone(result);
    loaded.reload();
    document.querySelector('h1')?.focus();
  }

  return (
    <>
      <p class={done ? 'notice' : 'unseen'} role="status">
        {done}
      </p>
      <Beside place={place}>
        <div>
          <Await loaded={loaded} what="the dead events">
            {({ groups, messages, shown }) => (
              <>
                {shown < messages && (
                  <p class="notice">
                    <span>
                      This shows {whole(shown)} of about {whole(messages)} messages. The buttons for a reason act on all
                      that have it, and <code>smp-relay dlq list</code> lists them all.
                    </span>
                  </p>
                )}
                {messages + shown === 0 && (
                  <div class="card">
                    <Empty title="No dead events.">
                      There is nothing to do. An event that cannot be delivered will wait here for 14 days.
                    </Empty>
                  </div>
                )}
                {groups.map(({ reason, advice, events }) => (
                  <section key={reason} class="card">
                    <div class="spread">
                      <h2>
                        {reason} <span class="tag">{whole(events.length)}</span>
                      </h2>
                      {buttons({ reason }, reason, ' all')}
                    </div>
                    <p>{advice}</p>
                    <ol class="letters">
                      {events.slice(0, SHOWN_PER_REASON).map(({ source, eventId, type, diedAt, detail }) => (
                        <li key={`${source} ${eventId}`}>
                          <div>
                            <p>
                              <EventLink place={place} source={source} id={eventId}>
                                {plain(eventId)}
                              </EventLink>{' '}
                              {plain(type)}{' '}
                              <span class="quiet">
                                died <Time at={diedAt} />
                              </span>
                            </p>
                            <p class="quiet">{plain(detail)}</p>
                          </div>
                          {buttons({ reason, id: eventId, source }, plain(eventId))}
                        </li>
                      ))}
                    </ol>
                    {events.length > SHOWN_PER_REASON && (
                      <p class="quiet">And {whole(events.length - SHOWN_PER_REASON)} earlier ones.</p>
                    )}
                  </section>
                ))}
              </>
            )}
          </Await>
        </div>
      </Beside>
      {change && <Confirm change={change} onEnd={finish} />}
    </>
  );
}

/** Counts the events that a replay or a drop would affect, asks for confirmation, and then changes only those. */
function Confirm({ change, onEnd }: { change: ChangeRequest; onEnd: (result?: string) => void }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [state, setState] = useState<{ asked?: ChangeAnswer; error?: string; working?: boolean }>({});
  const post = (approval?: string) =>
    request<ChangeAnswer>('dead', { method: 'POST', body: JSON.stringify({ ...change, approval }) });
  const fail = (error: Error) => setState({ error: error.message });
  useEffect(() => {
    dialog.current?.showModal();
    post().then((asked) => setState({ asked }), fail);
  }, []);
  const { asked, error, working } = state;
  const verb = change.action === 'drop' ? 'Drop' : change.resendUnconfirmed ? 'Send again' : 'Replay';
  function approve(): void {
    setState({ working: true });
    post(asked?.approval).then(
      ({ events }) => onEnd(`${change.action === 'drop' ? 'Dropped' : 'Put back on the queue'}: ${whole(events)}.`),
      fail,
    );
  }
  const question = asked && (asked.events > 0 ? asked.question : 'None of these is in the DLQ any more.');
  return (
    <dialog
      ref={dialog}
      aria-labelledby="confirm"
      onClose={() => onEnd(working ? 'The change goes on in the background.' : undefined)}
    >
      <h2 id="confirm">
        {verb}: {plain(change.id ?? change.reason ?? '')}
      </h2>
      <p role="status">{error ?? question ?? (working ? 'Working…' : 'Counting…')}</p>
      <p class="buttons">
        <button onClick={() => dialog.current?.close()}>{working ? 'Close' : 'Cancel'}</button>
        {!!asked?.events && (
          <button class="primary" onClick={approve}>
            {verb}
          </button>
        )}
      </p>
    </dialog>
  );
}
