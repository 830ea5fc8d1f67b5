// Runs Segment's Customer.io destination with its preset mappings, and records what it would send.
import { createRequire } from 'node:module';

const require = createRequire(process.env.SEGMENT_DESTINATION);
const bodies = [];

// The recorder takes the place of the destination's HTTP client before the destination is loaded.
const { Headers, Request, Response } = require('cross-fetch');
async function record(request, options) {
  bodies.push(JSON.parse(options?.body ?? (await request.text())));
  return new Response('{}', { headers: { 'content-type': 'application/json' } });
}
require.cache[require.resolve('cross-fetch')].exports = {
  __esModule: true,
  default: record,
  Headers,
  Request,
  Response,
};

const { Destination } = require('@segment/actions-core');
const definition = require(process.env.SEGMENT_DESTINATION).default;
// The name goes into a header, where it may not have a space.
const destination = new Destination({ ...definition, name: 'Customerio' });
const subscriptions = definition.presets.filter(({ type }) => type === 'automatic');

/** The operations that Segment sends for a call. There are none if the call lacks a field that its mapping requires. */
export async function sentBySegment(call: object): Promise<object[]> {
  try {
    await destination.onEvent(structuredClone(call), { siteId: 'site', apiKey: 'key', subscriptions });
  } catch (error) {
    if (!/missing the required field/.test(error.message)) throw error;
  }
  return bodies.splice(0);
}
