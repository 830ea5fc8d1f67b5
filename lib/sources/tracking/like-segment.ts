// What `forward(call, { like: 'segment' })` takes from Segment's Customer.io destination.
import {
  addDevice,
  deleteAndSuppress,
  deleteObject,
  deletePerson,
  removeDevice,
  unrelate,
  type Action,
  type Attributes,
  type Device,
  type Id,
  type ObjectRef,
  type Recipient,
} from '../../rules/actions.js';
import { isZeroTime, parseIso, unixSeconds } from '../../values/dates.js';
import { toIdentifier } from '../../values/identifiers.js';
import { isRecord } from '../../values/json.js';
import { identifierInUserId } from './call.js';

/** A user id that is an address, or that starts with `cio_`, names the person by that. */
export function personFor(userId: Id): Recipient {
  const other = identifierInUserId(toIdentifier('id', userId)?.value ?? '');
  return !other ? { id: userId } : other.kind === 'email' ? { email: other.value } : { cioId: other.value };
}

/** A copy with each ISO 8601 date as Unix seconds, in nested maps too. As in Segment, a date in a list stays text. */
export function withUnixDates(attributes: Attributes): Attributes {
  const convert = (value: unknown) => {
    if (isRecord(value)) return withUnixDates(value);
    // A time that was never set stays text, so that the relay can still recognise it and leave it out.
    const date = typeof value === 'string' && !value.includes(' ') && !isZeroTime(value) && parseIso(value);
    return date ? unixSeconds(date) : value;
  };
  return Object.fromEntries(Object.entries(attributes).map(([key, value]) => [key, convert(value)]));
}

/** Segment's reserved trait `createdAt` is `created_at` to Customer.io. */
export function withCreatedAt({ createdAt, created_at, ...others }: Attributes): Attributes {
  const created = created_at ?? createdAt;
  return created ? { ...others, created_at: created } : others;
}

/** What a semantic event may be about. A part that the call lacks is empty, so the action's checks name it. */
interface Targets {
  user: Recipient;
  object: ObjectRef;
  device: Device;
}

/** Customer.io's semantic events, which are commands and not activity. The relay has no action for the last three. */
export const SEMANTIC_EVENTS: ReadonlyMap<string, ((targets: Targets) => Action) | undefined> = new Map([
  ['User Deleted', ({ user }: Targets) => deletePerson(user)],
  ['User Suppressed', ({ user }: Targets) => deleteAndSuppress(user)],
  ['Object Deleted', ({ object }: Targets) => deleteObject(object)],
  ['Relationship Deleted', ({ user, object }: Targets) => unrelate(user, object)],
  ['Device Created or Updated', ({ user, device }: Targets) => addDevice(user, device)],
  ['Device Deleted', ({ user, device }: Targets) => removeDevice(user, device.token)],
  ['User Unsuppressed', undefined],
  ['Report Delivery Event', undefined],
  ['Report Content Event', undefined],
]);

/** The push token and platform in a call's context. */
export function deviceIn(context: Attributes | null | undefined): Device {
  const { token, type } = isRecord(context?.device) ? context.device : {};
  const platform = typeof type === 'string' ? type.toLowerCase().replace('ipados', 'ios') : '';
  return { token: token ?? '', platform } as Device;
}

/** What a mobile SDK's own event does to the user's device, besides being activity. Most such calls have no token. */
export function lifecycleActions(event: string, { user, device }: Targets): Action[] {
  if (!toIdentifier('id', device.token)) return [];
  if (event === 'Application Uninstalled') return [removeDevice(user, device.token)];
  const registers = event === 'Application Installed' || event === 'Application Opened';
  return registers && ['ios', 'android'].includes(device.platform) ? [addDevice(user, device)] : [];
}
