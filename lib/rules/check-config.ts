import * as z from 'zod';
import { DAY_MS, durationOf } from '../values/dates.js';
import { senderNameFault, SendersShape } from './check-senders.js';
import { MODEL_NAME, SESSION_MINUTES, type Settings } from './config.js';
import { keyFault, personKeyFault } from './person-paths.js';
import type { Rule } from './rule.js';

export class ConfigError extends Error {
  override name = 'ConfigError';
}

export interface CheckedConfig {
  settings: Settings;
  rules: readonly Rule[];
}

const between = (min: number, max: number, why = '') => {
  const error = `must be a whole number from ${min} to ${max}${why && ` (${why})`}`;
  return z.number({ error }).refine((value) => Number.isInteger(value) && value >= min && value <= max, { error });
};
const textWithout = (faultOf: (text: string) => string | undefined) =>
  z.string().refine((text) => !faultOf(text), { error: ({ input }) => faultOf(input as string) });
const keys = z.array(textWithout(keyFault));
const personKey = textWithout(personKeyFault);
const isSchema = (value: unknown) => '~standard' in (Object(value) as object);

const RuleShape = z.object(
  {
    type: z.string().regex(/^(\*|[^*\s]([^*]*[^*\s])?(\.\*)?)$/, 'must be an event type, which may end in ".*"'),
    schema: z.unknown().refine(isSchema, 'must be a Standard Schema, such as one from zod or valibot').optional(),
    toActions: z.unknown().refine((value) => typeof value === 'function', 'must be a function that returns actions'),
  },
  'must be made with on()',
);

const isOrigin = (text: string) =>
  URL.canParse(text) && !text.includes('*') && `${new URL(text).protocol}//${new URL(text).host}` === text;

const TrackingShape = z.strictObject({
  requestsPerSecond: between(1, 1000).default(100),
  sessionMinutes: between(1, 1440).default(SESSION_MINUTES),
  browser: z
    .strictObject({
      key: z.string().regex(/^[\w.-]{1,100}$/, 'must be letters, digits, dots, dashes and underscores'),
      origins: z
        .array(z.string().refine(isOrigin, 'must be like https://app.example.com, with no path or "*"'))
        .default([]),
      profiles: z.boolean().default(false),
      keepParams: keys.default([]),
      keepHashRoutes: z.boolean().default(false),
    })
    .optional(),
});

const isPeriod = (text: string) =>
  /^\d+[mhd]$/.test(text) && durationOf(text) >= 300_000 && durationOf(text) <= 7 * DAY_MS;

const SyncShape = z.strictObject({
  model: z.string().regex(MODEL_NAME, 'must be the name of a file in models/, in lower case and less ".sql"'),
  key: z.preprocess(
    (value) => (typeof value === 'string' ? [value] : value),
    z.array(z.string(), 'must be a column, or a list of them').min(1),
  ),
  every: z.string().refine(isPeriod, 'must be from "5m" to "7d"'),
  time: z.string().optional(),
  allow: z.array(z.enum(['messages', 'destructive', 'browser'])).default([]),
});

const variableNames = z
  .array(
    z.string().regex(/^[A-Za-z]\w{1,63}$/, 'must be the name of a variable, such as CRM_KEY, and not its value'),
    'must be a list of names',
  )
  .refine((names) => new Set(names).size === names.length, 'may have a name only once');
/** `secrets set` already takes these names, for the relay's own secrets. */
const OWN_SECRETS = ['smp', 'customerio', 'tracking'];

const ConfigShape = z
  .strictObject({
    customerio: z
      .strictObject({
        region: z.enum(['us', 'eu']).default('us'),
        requestsPerSecond: between(2, 1000, 'two workers share it').default(80),
      })
      .prefault({}),
    delivery: z
      .strictObject({
        batchSize: between(1, 10_000).default(500),
        firstRetrySeconds: between(1, 900).default(5),
        retryForHours: between(1, 72, 'older events trigger no campaign').default(72),
        reserveConcurrency: z.boolean().default(true),
      })
      .prefault({}),
    privacy: z
      .strictObject({
        drop: keys.default([]),
        hash: keys.default([]),
        allow: keys.default([]),
        personKeys: z.array(personKey).default(['userId', 'testerId', 'customerId']),
      })
      .prefault({}),
    alarms: z.strictObject({ emails: z.array(z.email()).default([]) }).prefault({}),
    catalog: z.boolean().default(true),
    retentionDays: between(1, 3650).default(90),
    maxScanGigabytes: between(1, 10_000).default(10),
    senders: SendersShape.default({}),
    tracking: TrackingShape.optional(),
    syncs: z
      .array(SyncShape)
      .max(20)
      .refine((all) => new Set(all.map(({ model }) => model)).size === all.length, 'may name a model only once')
      .default([]),
    env: variableNames.default([]),
    secrets: variableNames
      .refine(
        (names) => !names.some((name) => OWN_SECRETS.includes(name)),
        `may not have ${OWN_SECRETS.join(', ')}, which are the relay's own`,
      )
      .default([]),
    rules: z.array(RuleShape, 'must be a list of rules made with on()'),
  })
  .refine(({ catalog, syncs }) => catalog || syncs.length === 0, { path: ['syncs'], error: 'need the catalog' })
  .refine(({ env, secrets }) => !env.some((name) => secrets.includes(name)), {
    path: ['env'],
    error: 'may not have a name that is in secrets, since env is stored in clear',
  })
  .superRefine((settings, context) => {
    for (const name of Object.keys(settings.senders)) {
      const message = senderNameFault(name, settings);
      if (message) context.addIssue({ code: 'custom', path: ['senders', name], message });
    }
  });

/** Fills in the defaults, or throws a `ConfigError` that lists every fault. */
export function checkConfig(config: unknown, name = 'The config'): CheckedConfig {
  if (config === undefined) throw new ConfigError(`${name} must end with "export default defineConfig({ ... })".`);
  const result = ConfigShape.safeParse(config);
  if (!result.success) {
    const faults = result.error.issues.map(
      ({ path, message }) => `  - ${z.core.toDotPath(path) || 'config'}: ${message}`,
    );
    throw new ConfigError(`${name} is not valid:\n${faults.join('\n')}`);
  }
  const { rules, ...settings } = result.data;
  return { settings, rules: rules as Rule[] };
}
