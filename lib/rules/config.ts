import type { Rule } from './rule.js';

export interface BrowserSettings {
  /** The write key for pages and mobile apps. Choose any name: it is public. */
  key: string;
  /** The sites whose pages may use it, such as `https://app.example.com`. */
  origins: readonly string[];
  /** Whether its events may write people, objects and relationships, which anyone can then do. Default `false`. */
  profiles: boolean;
  /** The parameters, besides `utm_*`, that its URLs keep. */
  keepParams: readonly string[];
  /** Whether its URLs keep a fragment that is a route, such as `#/pricing`, less its query string. Default `false`. */
  keepHashRoutes: boolean;
}

export interface TrackingSettings {
  /** The throttle on the tracking routes. Default 100. */
  requestsPerSecond: number;
  /** A longer gap between a device's calls starts a new session. Default 30. */
  sessionMinutes: number;
  /** Without it, only servers can send calls. */
  browser?: BrowserSettings;
}

export const SESSION_MINUTES = 30;
export const MODEL_NAME = /^[a-z][a-z\d_]{0,63}$/;

export interface SyncSettings {
  /** The name of a file in `models/`, less `.sql`. Its new and changed rows become events of type `sync.<model>`. */
  model: string;
  /** The columns that tell its rows apart. */
  key: readonly string[];
  /** From `'5m'` to `'7d'`. */
  every: string;
  /** A column that dates the rows' activity. */
  time?: string;
  /** Lets its rules send messages, or delete, merge and opt out; or lets its models see browsers' events. */
  allow: readonly ('messages' | 'destructive' | 'browser')[];
}

export const PRESETS = ['stripe', 'standard-webhooks', 'github', 'shopify'] as const;
export type Preset = (typeof PRESETS)[number];

/** A sender that signs its body, and nothing else, with HMAC-SHA256. A path is keys joined by dots, as in `form.kind`. */
export interface HmacSender {
  /** The header that holds the signature. */
  header: string;
  /** Default `'hex'`. */
  encoding?: 'hex' | 'base64';
  /** The text before the signature, such as `sha256=`. */
  prefix?: string;
  /** The path of the event's id in the body. Without it, equal bodies are one event. */
  id?: string;
  /** The path of the event's type. Without it, every event has the type `NAME.event`. */
  type?: string;
  /** The path of the event's time. Without it, an event counts as happening when it arrives. */
  time?: string;
}

export type SenderSettings = Preset | HmacSender;
export const SENDER_NAME = /^[a-z][a-z\d_-]{0,31}$/;

/** The variable from which `dev` takes a sender's signing secret. */
export const secretVariableOf = (name: string): string => `${name.toUpperCase().replaceAll('-', '_')}_WEBHOOK_SECRET`;

export interface Settings {
  customerio: {
    /** Where the workspace is hosted. Default `'us'`. */
    region: 'us' | 'eu';
    /** The cap on all requests of all workers together. Default 80. */
    requestsPerSecond: number;
  };
  delivery: {
    /** Default 500. Over 10 adds a batching window; 10 gives the lowest latency. */
    batchSize: number;
    /** Doubles with each attempt, up to 15 minutes. Default 5. */
    firstRetrySeconds: number;
    /** 1 to 72, since older events trigger no campaign. Default 72. */
    retryForHours: number;
    /** Set to `false` in an account whose Lambda quota allows no reservation. */
    reserveConcurrency: boolean;
  };
  privacy: {
    /** More keys to remove from attributes, message data and the archive. */
    drop: readonly string[];
    /** More attributes to replace by `<key>_hash`. */
    hash: readonly string[];
    /** Keys to exempt from dropping and hashing. SMS campaigns need `'phone'` here. */
    allow: readonly string[];
    /**
     * Where payloads hold a person's id, for erasure. Each is a key at any depth, or a path from the top of the payload.
     * A path may be limited to some types, as in `clerk.user.*:data.id`.
     */
    personKeys: readonly string[];
  };
  alarms: { emails: readonly string[] };
  /** Whether to describe the archive to Athena. Set to `false` where Lake Formation forbids that. Default `true`. */
  catalog: boolean;
  /** How long the ledger and the archive keep an event. Default 90. */
  retentionDays: number;
  /** Athena stops a query that has read this much. Default 10. */
  maxScanGigabytes: number;
  /** Other senders of signed webhooks, by name. Each is served at `/hooks/NAME`. */
  senders: Readonly<Record<string, SenderSettings>>;
  tracking?: TrackingSettings;
  syncs: readonly SyncSettings[];
  /** The environment variables that rules read. Each is copied from the shell at synth, in clear. */
  env: readonly string[];
  /** The secrets that rules read from their second argument. Store each with `smp-relay secrets set NAME`. */
  secrets: readonly string[];
}

export type RelayConfig = {
  [Key in Exclude<keyof Settings, 'tracking' | 'syncs' | 'env' | 'secrets' | 'senders'>]?: Partial<Settings[Key]>;
} & Partial<Pick<Settings, 'env' | 'secrets' | 'senders'>> & {
    /** Takes calls from the SDKs of Segment, RudderStack and Customer.io. `{}` is for servers only. */
    tracking?: Partial<Omit<TrackingSettings, 'browser'>> & {
      browser?: Pick<BrowserSettings, 'key'> & Partial<BrowserSettings>;
    };
    syncs?: readonly (Omit<SyncSettings, 'key' | 'allow'> & {
      key: string | readonly string[];
      allow?: SyncSettings['allow'];
    })[];
    rules: readonly Rule[];
  };

/** Types a config file. The config is checked when the stack is synthesized. */
export function defineConfig(config: RelayConfig): RelayConfig {
  return config;
}
