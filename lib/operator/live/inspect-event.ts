import { identifiersIn } from '../../customerio/arguments.js';
import { previewEnvelope, type Preview } from '../../delivery/preview.js';
import type { CheckedConfig } from '../../rules/check-config.js';
import { createPeopleFinder } from '../../rules/people.js';
import { peopleInBody } from '../../sources/parse.js';
import { gistOf } from '../../sources/source.js';
import { loadConfig } from '../../stack/bundling/load-config.js';
import { personKeysIn } from '../../stack/outputs.js';
import { messageOf } from '../../values/faults.js';
import { tryJson } from '../../values/json.js';
import type { CurrentRecord } from '../archive/events.js';
import { lookUp, type ShownEvent } from '../archive/one-event.js';
import { toReplay } from '../archive/scan.js';
import type { Connection } from '../connection.js';

export interface InspectedEvent extends ShownEvent {
  /** The ids and emails that its payload or its latest actions name. */
  people: string[];
  /** What the local config would do with it, or why that cannot be said. */
  preview: Preview | string;
}

export async function inspectEvent(
  relay: Connection,
  eventId: string,
  config: string,
  source?: string,
): Promise<InspectedEvent> {
  const [event, record] = await lookUp(relay, eventId, 0, source);
  if (!record || record.payload === null)
    return { ...event, people: [], preview: 'The archive has no payload to run the rules on.' };
  const envelope = toReplay(record);
  const { people } = peopleInBody(
    envelope,
    { type: record.type, json: event.payload },
    createPeopleFinder(personKeysIn(relay.outputs)),
  );
  const local = readLocalConfig(config);
  const actedOn = (event.actions ?? []).flatMap(({ person }) => identifiersIn(person));
  const named = [...new Set([...people, ...actedOn].map(({ value }) => value))].slice(0, 10);
  return {
    ...event,
    people: named,
    preview: typeof local === 'string' ? local : await previewEnvelope(local, envelope),
  };
}

export function gistOfEvent({ source, payload }: CurrentRecord): unknown {
  return gistOf(source, tryJson(payload ?? ''));
}

/** The config as it is now, or what is wrong with it. */
export function readLocalConfig(file: string): CheckedConfig | string {
  try {
    return loadConfig(file);
  } catch (error) {
    return messageOf(error);
  }
}
