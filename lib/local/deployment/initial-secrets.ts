import type { Credentials } from '../../customerio/endpoints.js';
import { secretVariableOf } from '../../rules/config.js';
import { randomSecret } from '../aws/secrets-manager.js';

/** A secret left out stays unset, as after a first deployment. */
export interface LocalSecrets {
  smp?: string;
  reports?: string;
  tracking?: string;
  customerio?: Credentials;
  /** Gives the signing secret of one of the config's `senders`. */
  forSender?: (name: string) => string | undefined;
  /** Variables, from which each of the config's `secrets` is taken by its name. */
  forRules?: Env;
}

type Env = Record<string, string | undefined>;

export function credentialsFrom(env: Env): Credentials | undefined {
  const { CUSTOMERIO_API_KEY: apiKey, CUSTOMERIO_SITE_ID: siteId, CUSTOMERIO_TRACK_API_KEY: trackApiKey } = env;
  if (apiKey) return { apiKey };
  return siteId && trackApiKey
    ? { siteId, trackApiKey, appApiKey: env.CUSTOMERIO_APP_API_KEY || undefined }
    : undefined;
}

/** The secrets that the environment gives, and generated ones for the rest. */
export function secretsFrom(env: Env): Required<LocalSecrets> {
  const given = (name: string) => env[name] || randomSecret();
  return {
    forRules: env,
    // A generated secret is in hex, which Standard Webhooks can also read as base64.
    forSender: (name) => given(secretVariableOf(name)).trim(),
    smp: given('SMP_WEBHOOK_SECRET'),
    reports: given('CUSTOMERIO_WEBHOOK_SECRET'),
    tracking: given('TRACKING_SERVER_KEY'),
    customerio: env.CUSTOMERIO_API_KEY
      ? { apiKey: env.CUSTOMERIO_API_KEY }
      : {
          siteId: given('CUSTOMERIO_SITE_ID'),
          trackApiKey: given('CUSTOMERIO_TRACK_API_KEY'),
          appApiKey: given('CUSTOMERIO_APP_API_KEY'),
        },
  };
}
