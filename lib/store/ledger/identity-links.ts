// Suppressing one of a person's identifiers also suppresses the identifiers that are linked to it. Links are followed
// onward from an id, but not from an email or a device, which two people can share.

/** Keyed hashes of the identifiers that one event shows to be the same person. */
export interface IdentityLink {
  /** Ids, which belong to one person only. */
  own: string[];
  /** Emails, phones and anonymous ids. Strangers can share an inbox, a placeholder or a browser. */
  shared: string[];
}

export interface Tombstone {
  hash: string;
  /** Whether the identifiers linked to it are suppressed too. For a shared identifier, only if someone erased it by name. */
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

  /** Suppresses a whole link, if it has an identifier whose links are followed. Gives the tombstones to write, if any is new. */
  follow({ own, shared }: IdentityLink): Tombstone[] {
    const linkedTo = [...own, ...shared];
    if (!linkedTo.some((hash) => this.followsLinksOf(hash))) return [];
    if (own.every((hash) => this.followsLinksOf(hash)) && shared.every((hash) => this.has(hash))) return [];
    const tombstones = linkedTo.map((hash) => ({ hash, followLinks: own.includes(hash), linkedTo }));
    for (const tombstone of tombstones) this.add(tombstone);
    return tombstones;
  }
}
