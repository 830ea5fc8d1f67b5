import {
  identify,
  preview,
  sendEmail,
  sendInApp,
  sendInboxMessage,
  sendPush,
  sendSms,
  sendWhatsApp,
  triggerBroadcast,
} from 'smp-relay';
import { expect, it } from 'vitest';
import { MESSAGE_SHAPES } from '../../lib/local/simulator/shapes.js';
import shipped from '../../relay.config.js';
import { emailReport } from '../support/events.js';
import { previewOf } from '../support/every-action.js';

const person = { id: 1 };
const email = (options) => sendEmail(person, { template: 5, to: 'a@example.com', ...options });
const addresses = (amount: number) => Array.from({ length: amount }, (_, index) => `${index}@example.com`);
const later = { sendAt: new Date('2027-01-01T00:00:00Z'), language: 'de', disableMessageRetention: true };
const wire = {
  transactional_message_id: 5,
  identifiers: { id: '1' },
  send_at: 1798761600,
  language: 'de',
  disable_message_retention: true,
};

it.each([
  [
    'email',
    email({
      ...later,
      sendToUnsubscribed: false,
      from: 'Us <us@example.com>',
      replyTo: 'r@example.com',
      subject: 'Hi',
      cc: ['"Doe, J" <c@example.com>', 'd@example.com'],
      bcc: 'b@example.com',
      attachments: { 'a.txt': 'é', 'b.bin': new Uint8Array([255]) },
    }),
    {
      to: 'a@example.com',
      headers: {},
      send_to_unsubscribed: false,
      from: 'Us <us@example.com>',
      reply_to: 'r@example.com',
      subject: 'Hi',
      cc: '"Doe, J" <c@example.com>, d@example.com',
      bcc: 'b@example.com',
      attachments: { 'a.txt': 'w6k=', 'b.bin': '/w==' },
    },
  ],
  ['sms', sendSms(person, { template: 5, to: '+1 (415) 555-0100', ...later }), { to: '+14155550100' }],
  [
    'whatsapp',
    sendWhatsApp(person, { template: 5, to: '+14155550100', from: '+14155550101', ...later }),
    { to: '+14155550100', from: '+14155550101' },
  ],
  [
    'push',
    sendPush(person, { template: 5, title: 'T', message: 'M', link: 'app://x', ...later }),
    { title: 'T', message: 'M', link: 'app://x' },
  ],
  ['in_app', sendInApp(person, { template: 5, ...later }), {}],
  ['inbox_message', sendInboxMessage(person, { template: 5, ...later }), {}],
])('sends the options of %s under the names that Customer.io takes', async (channel, action, more) => {
  const { requests, warnings } = await previewOf(action);
  expect([requests, warnings]).toEqual([
    [{ method: 'POST', url: `https://api.customer.io/v1/send/${channel}`, body: { ...wire, ...more } }],
    [],
  ]);
  expect(MESSAGE_SHAPES[channel].safeParse(requests[0].body).error).toBeUndefined();
});

it.each([
  [email({ send_at: 1798761600 }), '"send_at" is Customer.io\'s spelling; write sendAt'],
  [email({ message_data: {} }), 'write data'],
  [email({ sendAt: 1798761600 }), 'must be a valid Date'],
  [email({ sendAt: new Date(1798761600) }), 'before 1990'],
  [email({ sendToUnsubscribed: 'false' }), 'must be true or false'],
  [email({ cc: addresses(10), bcc: addresses(5) }), '16 recipients; Customer.io allows 15'],
  [email({ cc: ['nobody'] }), 'not an email address'],
  [sendSms(person, { template: 5, to: '0412 345 678' }), 'E.164'],
  [identify({ phone: '+44 (0)20 7946 0000' }, {}), 'E.164'],
  [triggerBroadcast(1, { audience: { emails: addresses(10_001) } }), '10,001 recipients'],
  [triggerBroadcast(1, { audience: 'default', data: { text: 'é'.repeat(25_000) } }), 'Customer.io allows 50,000'],
])('refuses what Customer.io would drop or refuse (%#)', async (action, words) => {
  expect(await previewOf(action)).toMatchObject({ state: 'dead', detail: expect.stringContaining(words) });
});

it('warns in preview of an unknown option, and of a phone that SMS campaigns will not get', async () => {
  const { state, warnings } = await previewOf(email({ subjcet: 'Hi' }), identify(person, { phone: '+14155550100' }));
  expect([state, warnings]).toEqual([
    'delivered',
    [expect.stringContaining("allow: ['phone']"), expect.stringContaining('"subjcet" is none of its options')],
  ]);
});

it.each([
  ['Own@example.com', 'delivered'],
  [undefined, 'delivered'],
  ['colleague@example.com', 'ignored'],
])('as shipped, unsubscribes only for a complaint from the own address (%s)', async (recipient, state) => {
  const report = emailReport('spammed', { recipient, identifiers: { id: '1', email: 'own@example.com' } });
  expect((await preview(shipped, report)).state).toBe(state);
});
