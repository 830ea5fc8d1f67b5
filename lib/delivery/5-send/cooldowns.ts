import { Table, type Item } from '../../store/ledger/table.js';
import { MAX_BACKOFF_SECONDS } from '../backoff.js';
import type { Retrying } from '../outcome.js';

/** The three kinds of request. Customer.io has a rate limit for each, so each has its own cooldown. */
export const LANES = ['data', 'messages', 'broadcasts'] as const;
export type Lane = (typeof LANES)[number];

const KEY = 'pauses';

interface Cooldown {
  until: number;
  why: Retrying;
  unconfirmedInARow: number;
  changedAt: number;
}

/** Until when to send nothing, after a 429 or in an outage. It is kept in the ledger, since a process lives a few hours at most. */
export class Cooldowns {
  /** This process's copy, which also serves while the ledger cannot be reached. */
  private readonly known: Partial<Record<Lane, Cooldown>> = {};
  private table?: Table;

  /** Reads the cooldowns that other processes have set. Later changes are written to the same table. */
  async load(table: Table): Promise<void> {
    this.table = table;
    const stored = await table.get<Item & Partial<Record<Lane, Cooldown>>>(KEY).catch(() => undefined);
    for (const lane of LANES)
      if ((stored?.[lane]?.changedAt ?? 0) > (this.known[lane]?.changedAt ?? 0)) this.known[lane] = stored?.[lane];
  }

  /** The outcome for work that has to wait, if the lane is in a cooldown. */
  check(lane: Lane): Retrying | undefined {
    const cooldown = this.known[lane];
    const waitSeconds = cooldown ? (cooldown.until - Date.now()) / 1000 : 0;
    return cooldown && waitSeconds > 0 ? { ...cooldown.why, waitSeconds } : undefined;
  }

  async start(
    lane: Lane,
    seconds: number,
    why: Retrying,
    unconfirmedInARow = this.known[lane]?.unconfirmedInARow ?? 0,
  ): Promise<void> {
    const until = Date.now() + Math.min(seconds, MAX_BACKOFF_SECONDS) * 1000;
    if (until > (this.known[lane]?.until ?? 0)) await this.change(lane, { until, why, unconfirmedInARow });
  }

  /** Every message tried during an outage ends up unconfirmed, so each such message doubles the wait for the next. */
  async afterUnconfirmed(lane: Lane, firstSeconds: number, why: Retrying): Promise<void> {
    const inARow = this.known[lane]?.unconfirmedInARow ?? 0;
    if (!this.check(lane)) await this.start(lane, firstSeconds * 2 ** inARow, why, inARow + 1);
  }

  async afterConfirmed(lane: Lane): Promise<void> {
    const cooldown = this.known[lane];
    if (cooldown?.unconfirmedInARow) await this.change(lane, { ...cooldown, unconfirmedInARow: 0 });
  }

  private async change(lane: Lane, cooldown: Omit<Cooldown, 'changedAt'>): Promise<void> {
    this.known[lane] = { ...cooldown, changedAt: Date.now() };
    await this.table?.update(KEY, { set: { [lane]: this.known[lane] } }).catch(() => undefined);
  }
}
