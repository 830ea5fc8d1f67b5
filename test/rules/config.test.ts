import { on } from 'smp-relay';
import { expect, it } from 'vitest';
import { checkConfig } from '../../lib/rules/check-config.js';

it('fills in the documented defaults', () => {
  expect(checkConfig({ rules: [] }).settings).toEqual({
    customerio: { region: 'us', requestsPerSecond: 80 },
    delivery: { batchSize: 500, firstRetrySeconds: 5, retryForHours: 72, reserveConcurrency: true },
    privacy: { drop: [], hash: [], allow: [], personKeys: ['userId', 'testerId', 'customerId'] },
    alarms: { emails: [] },
    catalog: true,
    retentionDays: 90,
    maxScanGigabytes: 10,
    senders: {},
    syncs: [],
    env: [],
    secrets: [],
  });
});

it('lists every fault of a bad config at once', () => {
  const config = {
    customerio: { region: 'asia', requestsPerSecond: 1 },
    delivery: { retryForHours: 73, batchsize: 10 },
    alarms: { emails: ['nobody'] },
    rules: [on('a*b', () => []), on('ok', {}, () => []), on('no-callback', undefined), 'text'],
  };
  const faults = [
    'customerio.region',
    'two workers share it',
    'older events trigger no campaign',
    'batchsize',
    'alarms.emails[0]',
    'rules[0].type',
    'rules[1].schema',
    'rules[2].toActions',
    'rules[3]',
  ];
  for (const fault of faults) expect(() => checkConfig(config)).toThrow(fault);
});

it('refuses a path in personKeys whose "*" would make erasure find nobody', () => {
  const check = (entry) => () => checkConfig({ rules: [], privacy: { personKeys: [entry] } });
  for (const entry of ['clerk.user.*.data.id', 'clerk.*.created:data.id', 'items.*.id', 'shop.*:items[*].id'])
    expect(check(entry)).toThrow('privacy.personKeys[0]: may have "*" only');
  for (const entry of ['*.userId', '*:data.id', 'shop.customers/*:id', 'server.track.Step: 1*:properties.by'])
    expect(check(entry)).not.toThrow();
});
