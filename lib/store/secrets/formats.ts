import type { Credentials } from '../../customerio/endpoints.js';
import { isRecord, tryJson } from '../../values/json.js';

export interface SigningSecret {
  value: string;
  /** ISO 8601. The current secret has none. */
  expiresAt?: string;
}

const VERSION = 1;

const trimmedText = (value: unknown) => (typeof value === 'string' && value.trim() !== '' ? value.trim() : undefined);

/** The secrets valid now, newest first. Bare text, as pasted into the AWS console, is one secret. */
export function decodeSigningSecrets(text: string, now = Date.now()): SigningSecret[] {
  const json = tryJson(text);
  // JSON of another shape, such as the console's "{}", must not become a secret that anyone could guess.
  if (typeof json === 'object' || json === '') {
    const listed: unknown[] = isRecord(json) && Array.isArray(json.secrets) ? json.secrets : [];
    return listed.filter(isRecord).flatMap((secret) => {
      const [value, expiresAt] = [trimmedText(secret.value), trimmedText(secret.expiresAt)];
      const live = secret.expiresAt === undefined || Date.parse(expiresAt ?? '') > now;
      return value && live ? [{ value, expiresAt }] : [];
    });
  }
  const value = trimmedText(text);
  return value ? [{ value }] : [];
}

/** The text to store for a new secret. Earlier ones stay valid for at most the grace period. */
export function rotateSigningSecret(text: string, value: string, graceMs: number, now = Date.now()): string {
  const earlier = decodeSigningSecrets(text, now)
    .filter((secret) => secret.value !== value && graceMs > 0)
    .map((secret) => {
      const until = Math.min(now + graceMs, secret.expiresAt ? Date.parse(secret.expiresAt) : Infinity);
      return { value: secret.value, expiresAt: new Date(until).toISOString() };
    });
  return JSON.stringify({ version: VERSION, secrets: [{ value }, ...earlier] });
}

/** Reads Customer.io's credentials. Text that is not a JSON object is taken as the single private API key. */
export function decodeCredentials(text: string): Credentials | undefined {
  const json = tryJson(text);
  const fields = isRecord(json) ? json : { apiKey: text };
  const names = ['apiKey', 'siteId', 'trackApiKey', 'appApiKey'];
  const [apiKey, siteId, trackApiKey, appApiKey] = names.map((name) => trimmedText(fields[name]));
  if (apiKey) return { apiKey };
  return siteId && trackApiKey ? { siteId, trackApiKey, appApiKey } : undefined;
}

export function encodeCredentials(credentials: Credentials): string {
  return JSON.stringify({ version: VERSION, ...credentials });
}

export function encodeRuleSecret(value: string): string {
  return JSON.stringify({ version: VERSION, value });
}

/** Reads one of the config's `secrets`. Other text, as pasted into the AWS console, is itself the value. */
export function decodeRuleSecret(text: string): string {
  const json = tryJson(text);
  return isRecord(json) && json.version === VERSION && typeof json.value === 'string' ? json.value : text.trim();
}
