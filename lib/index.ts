export { preview, type Preview } from './delivery/preview.js';
export {
  addDevice,
  deleteAndSuppress,
  deleteObject,
  deletePerson,
  identify,
  merge,
  page,
  publish,
  relate,
  removeDevice,
  screen,
  sendEmail,
  sendInApp,
  sendInboxMessage,
  sendPush,
  sendSms,
  sendWhatsApp,
  track,
  triggerBroadcast,
  unrelate,
  unsubscribe,
  upsertObject,
} from './rules/actions.js';
export type { Action, Attributes, Audience, ObjectRef, Person, Recipient, Visitor } from './rules/actions.js';
export { defineConfig, type RelayConfig } from './rules/config.js';
export { RetryLater } from './rules/retry-later.js';
export { on, type RelayEvent, type Rule, type RuleContext } from './rules/rule.js';
export { truncate } from './rules/truncate.js';
export { isOwnAddress, ReportData, reportedPerson } from './sources/report-data.js';

export { forward, TrackingCall } from './sources/tracking/forward.js';
