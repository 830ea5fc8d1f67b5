import {
  forward,
  identify,
  on,
  ReportData,
  reportedPerson,
  track,
  TrackingCall,
  unsubscribe,
  type Action,
} from 'smp-relay';
import * as z from 'zod';

export const rules = [
  // Actions are plain values, so a test can put the ones it wants in the payload.
  on('do', ({ data }) => (data as { actions: Action[] }).actions),
  ...['stripe.*', 'clerk.*', 'github.*', 'shop.*', 'forms.*'].map((type) =>
    on(type, ({ data }) => (data as { actions: Action[] }).actions),
  ),
  on('task.completed', z.object({ testerId: z.string(), email: z.email() }), ({ data }) => [
    identify({ id: data.testerId }, { email: data.email }),
    track({ id: data.testerId }, 'task_completed'),
  ]),
  ...['server.*', 'browser.*'].map((type) =>
    on(type, TrackingCall, ({ data }) => (data.event === 'do' ? (data.properties.actions as Action[]) : forward(data))),
  ),
  on('browser.track.Planned', TrackingCall.extend({ properties: z.object({ seats: z.number() }) }), () => []),
  on(
    'browser.track.Order Completed',
    TrackingCall.extend({
      properties: z.object({ products: z.array(z.object({ sku: z.string(), name: z.string(), price: z.number() })) }),
    }),
    () => [],
  ),
  on('sync.buckets', ({ data }) => [identify({ id: `bucket_${data.bucket}` }, { events: data.events })]),
  on('reads.environment', (_event, { secrets }) => [
    identify({ id: 'environment' }, { stage: process.env.STAGE, keyLength: secrets.CRM_KEY.length }),
  ]),
  on('echo', ({ id, data }) => [track({ anonymousId: id }, 'echo', { json: JSON.stringify(data) })]),
  on('throws', ({ data }) => {
    throw new Error(`no good: ${JSON.stringify(data)}`);
  }),
  on(
    'throws.in-schema',
    z.unknown().refine(() => Promise.reject(new Error('private'))),
    () => [],
  ),
  on('crashes', () => process.exit(1)),
  on('crashes.later', ({ data }) => new Promise(() => setTimeout(() => JSON.parse(`${data.email}`)))),
  on('hangs', () => new Promise(() => {})),
  on('loops', () => {
    for (;;);
  }),
  on('customerio.email.spammed', ReportData, ({ data }) => [unsubscribe(reportedPerson(data)!)]),
];
