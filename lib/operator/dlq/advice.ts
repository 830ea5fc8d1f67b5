import type { FailureDetails } from '../../store/queue/dead-letter.js';

const FIX_AND_REPLAY = 'Fix the rule, deploy, then run "smp-relay dlq replay".';

const ADVICE: Record<FailureDetails['reason'], string> = {
  'not-an-event': 'The sender signed something that is no event. Look with "smp-relay dlq show", then drop it.',
  schema: FIX_AND_REPLAY,
  'rule-failed': FIX_AND_REPLAY,
  'rule-timeout': FIX_AND_REPLAY,
  'invalid-action': FIX_AND_REPLAY,
  'over-limit': FIX_AND_REPLAY,
  'not-allowed': FIX_AND_REPLAY,
  refused: 'Fix the rule or the workspace as Customer.io says, then run "smp-relay dlq replay".',
  expired: 'Check with "smp-relay doctor" that the cause is gone, then run "smp-relay dlq replay".',
  redrive: 'Check the saved query "crashes" and "smp-relay doctor", then run "smp-relay dlq replay".',
  'send-unconfirmed':
    'Look for the delivery in Customer.io. If it went, drop the event; if not, replay it with --resend-unconfirmed.',
};

export const adviceFor = (reason: string): string => ADVICE[reason as FailureDetails['reason']] ?? '';
