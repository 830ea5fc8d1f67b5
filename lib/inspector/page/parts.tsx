import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Loaded } from './data.js';

const SIGNS: Record<string, string> = { delivered: '✓', ignored: '○', retrying: '↻', dead: '✕' };

export function State({ state }: { state: string }): JSX.Element {
  return (
    <span class={`state ${state}`}>
      <span aria-hidden="true">{SIGNS[state]}</span> {state}
    </span>
  );
}

const TIME = new Intl.DateTimeFormat(undefined, {
  month: 'short',
  day: 'numeric',
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  hourCycle: 'h23',
});

export function Time({ at }: { at: string }): JSX.Element {
  return (
    <time dateTime={at} title={at}>
      {TIME.format(new Date(at))}
    </time>
  );
}

export const whole = (amount: number): string => amount.toLocaleString();

/** Shows an error with a retry button, or a loading message, and then renders `children` with the data. */
export function Await<Data>({
  loaded,
  what,
  children,
}: {
  loaded: Loaded<Data>;
  what: string;
  children: (data: Data) => ComponentChildren;
}): JSX.Element {
  const { data, error, stale, reload } = loaded;
  return (
    <>
      {error && !stale && (
        <div class="notice failed" role="alert">
          <p>
            <strong>Could not load {what}.</strong> {error}
          </p>
          <button onClick={reload}>Try again</button>
        </div>
      )}
      <p class={stale ? 'loading' : 'unseen'} role="status">
        {stale && `Loading ${what}… A large archive can take a few seconds.`}
      </p>
      {data && children(data)}
    </>
  );
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <p>
        <strong>{title}</strong>
      </p>
      <p>{children}</p>
    </div>
  );
}

export function Counting({ progress }: { progress: number }): JSX.Element | null {
  return progress < 1 ? (
    <p class="quiet">Still counting the archive, newest first: {Math.floor(progress * 100)}% so far.</p>
  ) : null;
}

/** Escapes the invisible Unicode characters that reorder or hide text, so that a payload cannot disguise itself. */
export const plain = (text: string): string =>
  text.replace(
    /[\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export function Code({ text, name }: { text: string; name: string }): JSX.Element {
  const [copied, setCopied] = useState('');
  function copy(): void {
    void navigator.clipboard
      .writeText(text)
      .then(
        () => 'Copied',
        () => 'Could not copy; select the text instead',
      )
      .then(setCopied);
    setTimeout(() => setCopied(''), 3000);
  }
  return (
    <div class="code">
      <div class="copy">
        <span role="status">{copied}</span>
        <button onClick={copy} aria-label={`Copy ${name}`}>
          Copy
        </button>
      </div>
      <pre>{plain(text)}</pre>
    </div>
  );
}
