import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { go, Link, type Place } from './address.js';

const TYPING_MS = 350;
export const SPANS: Record<string, string> = {
  '': 'Any time',
  '1h': 'Last hour',
  '24h': 'Last 24 hours',
  '7d': 'Last 7 days',
  '30d': 'Last 30 days',
};
const OUTCOMES = { '': 'Any outcome', delivered: 'Delivered', ignored: 'Ignored', retrying: 'Retrying', dead: 'Dead' };

interface FieldProps {
  place: Place;
  name: keyof Place;
  label: string;
}

/** A text box that shows a filter from the URL, and updates the URL once typing pauses. */
export function TextFilter({ place, name, label, hint }: FieldProps & { hint: string }): JSX.Element {
  const [text, setText] = useState(place[name] ?? '');
  const latest = useRef(place);
  latest.current = place;
  useEffect(() => setText(place[name] ?? ''), [place[name]]);
  useEffect(() => {
    if (text === (place[name] ?? '')) return;
    const timer = setTimeout(
      () => go({ ...latest.current, [name]: text, limit: undefined }, place[name] ? 'replaceState' : 'pushState'),
      TYPING_MS,
    );
    return () => clearTimeout(timer);
  }, [text]);
  return (
    <label>
      {label}
      <input
        type="search"
        value={text}
        placeholder={hint}
        spellcheck={false}
        onInput={({ currentTarget }) => setText(currentTarget.value)}
      />
    </label>
  );
}

export function ChoiceFilter({
  place,
  name,
  label,
  choices,
}: FieldProps & { choices: Record<string, string> }): JSX.Element {
  const value = place[name] ?? '';
  const choose = (chosen: string) =>
    go({ ...place, [name]: chosen, limit: undefined, ...(name === 'since' && { until: undefined }) });
  return (
    <div class="field">
      <label for={name}>{label}</label>
      <select id={name} value={value} onChange={({ currentTarget }) => choose(currentTarget.value)}>
        {Object.entries(Object.hasOwn(choices, value) ? choices : { ...choices, [value]: 'As chosen' }).map(
          ([key, text]) => (
            <option key={key} value={key}>
              {text}
            </option>
          ),
        )}
      </select>
    </div>
  );
}

export function Filters({ place, filtered }: { place: Place; filtered: boolean }): JSX.Element {
  return (
    <div class="filters" role="search">
      <TextFilter place={place} name="search" label="Search" hint="Any text in a payload" />
      <TextFilter place={place} name="type" label="Type" hint="task.*" />
      <TextFilter place={place} name="person" label="Person" hint="An id or an email" />
      <ChoiceFilter place={place} name="state" label="Outcome" choices={OUTCOMES} />
      <ChoiceFilter place={place} name="since" label="Time" choices={SPANS} />
      {filtered && (
        <Link to={{ event: place.event, eventSource: place.eventSource }} class="clear">
          Clear filters
        </Link>
      )}
    </div>
  );
}
