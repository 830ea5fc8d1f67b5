import type { JSX } from 'preact';
import type { TypeOverview } from '../../operator/live/overview.js';
import { go, Link, type Place } from './address.js';
import { useData } from './data.js';
import { WhyIgnored } from './ignored.js';
import { Await, Code, Counting, Empty, plain, Time, whole } from './parts.js';

const SHOWN_FIELDS = 12;

export function Types({ place }: { place: Place }): JSX.Element {
  const loaded = useData('types', {}, 4000);
  return (
    <Await loaded={loaded} what="the types">
      {({ types, progress, configFault }) => (
        <>
          <Counting progress={progress} />
          {configFault && (
            <p class="notice lines">
              <span>
                <strong>It is not known which types have a rule.</strong> {configFault}
              </span>
            </p>
          )}
          {types.length === 0 && progress === 1 && (
            <div class="card">
              <Empty title="Nothing has arrived yet.">
                Each type will be listed here with a rule to copy, once one has arrived.
              </Empty>
            </div>
          )}
          {types.map((type) => (
            <Type key={type.type} overview={type} open={type.type === place.type} />
          ))}
        </>
      )}
    </Await>
  );
}

function Type({
  overview: { type, count, outcomes, ignoredAs, lastSeenAt, hasRule, faults, scaffold, leftOut },
  open,
}: {
  overview: TypeOverview;
  open: boolean;
}): JSX.Element {
  return (
    <section class="card kind">
      <div class="spread">
        <h2>
          {leftOut === 'names' ? type : <Link to={{ type }}>{plain(type)}</Link>}{' '}
          {hasRule !== null && (
            <span class={hasRule ? 'tag' : 'tag missing'}>{hasRule ? 'Has a rule' : 'No rule'}</span>
          )}
        </h2>
        <p class="buttons">
          {Object.entries(outcomes).map(
            ([state, amount]) =>
              amount > 0 && (
                <span key={state} class={`state ${state}`}>
                  {whole(amount)} {state}
                </span>
              ),
          )}
        </p>
      </div>
      <div class="spread">
        <p class="quiet">
          {whole(count)} in all, the last at <Time at={lastSeenAt} />
        </p>
        {scaffold && (
          <button
            aria-expanded={open}
            aria-label={`Fields and scaffold of ${plain(type)}`}
            onClick={() => go({ view: 'types', type: open ? undefined : type }, 'replaceState')}
          >
            Fields and scaffold
          </button>
        )}
      </div>
      <WhyIgnored counts={ignoredAs} />
      {Object.entries(faults).map(([fault, amount]) => (
        <p key={fault}>
          <strong>{whole(amount)} failed:</strong> {plain(fault)}
        </p>
      ))}
      {leftOut === 'names' && <p class="quiet">This source has too many types to list. The rest are counted here.</p>}
      {(leftOut === 'scaffold' || scaffold?.cut) && (
        <p class="quiet">
          There are too many fields to list them all here. <code>smp-relay scaffold</code> may show more.
        </p>
      )}
      {!open && (
        <p class="fields">
          {scaffold?.fields.slice(0, SHOWN_FIELDS).map(({ path }) => (
            <code key={path}>{plain(path.slice('data.'.length))}</code>
          ))}
          {scaffold && scaffold.fields.length > SHOWN_FIELDS && (
            <span class="quiet">and {whole(scaffold.fields.length - SHOWN_FIELDS)} more</span>
          )}
        </p>
      )}
      {open && scaffold && (
        <div class="halves">
          <div>
            <h3>Fields seen</h3>
            <table>
              <thead>
                <tr>
                  <th>Field</th>
                  <th>Holds</th>
                  <th>Present</th>
                </tr>
              </thead>
              <tbody>
                {scaffold.fields.map(({ path, kinds, always }) => (
                  <tr key={path}>
                    <th scope="row">
                      <code>{plain(path)}</code>
                    </th>
                    <td>{kinds.join(' or ')}</td>
                    <td>{always ? 'always' : 'sometimes'}</td>
                  </tr>
                ))}
              </tbody>
            </table>
          </div>
          <div>
            <h3>A rule to paste into the config</h3>
            <Code name="the scaffold" text={`${scaffold.rule},`} />
          </div>
        </div>
      )}
    </section>
  );
}
