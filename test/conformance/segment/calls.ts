// Calls that cover each of the mappings in Segment's Customer.io destination.
import fc from 'fast-check';

const some = (fields, ...requiredKeys: string[]) => fc.record(fields, { requiredKeys, noNullPrototype: true });
const oneOf = fc.constantFrom;

const date = oneOf('2026-03-04', '2026-03-04T10:30:00Z', '2026-03-04T10:30:00.123456+02:00', '2026-03-04T10:30');
const plain = fc.oneof(
  fc.integer(),
  fc.boolean(),
  fc.constant(null),
  fc.string(),
  oneOf('2026-03-04 10:30', '20260304'),
);
const value = fc.oneof(plain, date, fc.array(date, { maxLength: 2 }), some({ since: date, size: plain }));
const ownFields = { plan: value, renewal: value, paid_at: fc.oneof(date, oneOf(1_772_620_200, 1_772_620_200_000)) };
const attributes = some({ ...ownFields, password: oneOf('hunter2') });

const objectType = { objectTypeId: oneOf('2', 3), object_type_id: oneOf('4') };
const objectId = oneOf('acme', 42, '2026-03-04');
const traits = { ...ownFields, ...objectType, createdAt: date, created_at: date, relationshipAttributes: attributes };

const userId = oneOf('ada', '42', 'ada@example.com', 'cio_a3000001');
const device = some({ token: oneOf('push-token'), type: oneOf('ios', 'android') }, 'type');
const EVENTS = [
  ...[
    'Order Paid',
    'Application Installed',
    'Application Opened',
    'Application Backgrounded',
    'Application Uninstalled',
  ],
  ...['User Deleted', 'User Suppressed', 'User Unsuppressed', 'Object Deleted', 'Relationship Deleted'],
  ...['Device Created or Updated', 'Device Deleted', 'Report Delivery Event', 'Report Content Event'],
];
const report = { deliveryId: oneOf('delivery'), metric: oneOf('opened') };

const BY_TYPE = {
  track: some(
    {
      event: oneOf(...EVENTS),
      properties: some({ ...ownFields, ...objectType, ...report, objectId }, 'objectId'),
      context: some({ device }, 'device'),
    },
    'event',
    'properties',
  ),
  page: some({ name: oneOf('Pricing'), properties: some({ ...ownFields, url: oneOf('https://example.com/pricing') }) }),
  screen: some({ name: oneOf('Cart'), category: oneOf('Shop'), properties: attributes }),
  identify: some({
    traits: some({ ...traits, objectId, id: oneOf('other'), email: oneOf('bo@example.com') }),
    context: some({ traits: some({ nickname: oneOf('Bo') }, 'nickname') }),
  }),
  group: some({ groupId: objectId, traits: some({ ...traits, objectAttributes: attributes }) }, 'groupId'),
  alias: some({ previousId: oneOf('device', 'old-id', 'old@example.com', 'cio_a3000002') }, 'previousId'),
};

const anonymousId = oneOf('device');
const ids = fc.oneof(
  some({ userId }, 'userId'),
  some({ userId, anonymousId }, 'userId'),
  some({ anonymousId }, 'anonymousId'),
);
const timestamp = fc.date({ min: new Date('2024-01-01'), max: new Date('2025-01-01'), noInvalidDate: true });

export const calls = oneOf('track', 'track', 'track', ...Object.keys(BY_TYPE)).chain((type) =>
  fc
    .tuple(BY_TYPE[type], ids, timestamp, fc.uuid())
    .map(([fields, who, time, messageId]) => ({ type, messageId, timestamp: time.toISOString(), ...who, ...fields })),
);
