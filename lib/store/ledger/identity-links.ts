// How a suppression spreads from one of a person's identifiers to their others, and where it stops.

/** The hashes of identifiers that one event gives for one person. */
export interface IdentityLink {
  /** Ids, which nobody else has. */
  own: string[];
  /** Emails, phones and anonymous ids. Strangers can share an inbox, a placeholder or a browser. */
  shared: string[];
}

export interface Tombstone {
  hash: string;
  /** Whether suppression spreads from it. A shared identifier leads on only if it was asked for by name. */
  followLinks: boolean;
  linkedTo?: string[];
}

/** The identifiers known to be suppressed, by hash. */
export class Suppressed {
  private readonly known = new Map<string, boolean>();

  get size(): number {
    return this.known.size;
  }

  has(hash: string): boolean {
    return this.known.has(hash);
  }

  followsLinksOf(hash: string): boolean {
    return this.known.get(hash) === true;
  }

  add({ hash, followLinks }: Tombstone): void {
    this.known.set(hash, followLinks || this.followsLinksOf(hash));
  }

  /** Suppresses the rest of a tie if one of its identifiers leads. Gives the tombstones to write, if any is new. */
  follow({ own, shared }: IdentityLink): Tombstone[] {
    const linkedTo = [...own, ...shared];
    if (!linkedTo.some((hash) => this.followsLinksOf(hash))) return [];
    if (own.every((hash) => this.followsLinksOf(hash)) && shared.every((hash) => this.has(hash))) return [];
    const tombstones = linkedTo.map((hash) => ({ hash, followLinks: own.includes(hash), linkedTo }));
    for (const tombstone of tombstones) this.add(tombstone);
    return tombstones;
  }
}
