// The view and its filters live in the URL's query, and the token in its fragment.
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';

export type Place = Partial<
  Record<
    'view' | 'search' | 'type' | 'state' | 'person' | 'since' | 'until' | 'limit' | 'event' | 'eventSource',
    string
  >
>;

export function queryOf(values: Record<string, string | undefined>): string {
  return new URLSearchParams(
    Object.entries(values).flatMap(([name, value]) => (value ? [[name, value]] : [])),
  ).toString();
}

const hrefOf = (place: Place) => `/${queryOf(place) && '?'}${queryOf(place)}${location.hash}`;
const here = (): Place => Object.fromEntries(new URLSearchParams(location.search));

export function go(place: Place, how: 'pushState' | 'replaceState' = 'pushState'): void {
  history[how](null, '', hrefOf(place));
  dispatchEvent(new PopStateEvent('popstate'));
}

export function usePlace(): Place {
  const [place, setPlace] = useState(here);
  useEffect(() => addEventListener('popstate', () => setPlace(here())), []);
  return place;
}

interface LinkProps {
  to: Place;
  current?: boolean | 'page';
  class?: string;
  children: ComponentChildren;
}

export function Link({ to, current, ...rest }: LinkProps): JSX.Element {
  function onClick(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(to);
  }
  return <a href={hrefOf(to)} aria-current={current || undefined} onClick={onClick} {...rest} />;
}
