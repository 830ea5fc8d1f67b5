import { parseBody, type Parsed } from '../../sources/parse.js';
import { EventFault } from '../../values/faults.js';
import { digest } from '../../values/hashes.js';
import { decodeEnvelope, type Envelope } from './envelope.js';
import type { Incoming } from './queue.js';

/** Reads a queue message. One that the relay did not write opens as a fault, with its whole text as the body. */
export function openMessage(
  { body: message, sentAt }: Incoming,
  envelope: Envelope | undefined = decodeEnvelope(message),
): { envelope: Envelope; parsed: Parsed } {
  if (envelope) return { envelope, parsed: parseBody(envelope, envelope.replay) };
  const fault = new EventFault('not-an-event', 'the queue message is not in a format that this release knows');
  const id = `message_${digest(message)}`;
  return {
    envelope: { source: 'smp', receivedAt: new Date(sentAt), body: Buffer.from(message) },
    parsed: { id, idempotencyKey: id, type: 'unknown', json: undefined, fault },
  };
}
