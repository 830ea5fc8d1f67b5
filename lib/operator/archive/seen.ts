import { hash } from 'node:crypto';
import { eventKey } from '../../store/archive/format.js';

/** A set of events that holds millions in little memory: 64 bits of a hash for each, in one array. */
export class SeenEvents {
  private slots = new Uint32Array(2048);
  private size = 0;

  /** Gives false if the event was in the set already. */
  add(event: { source: string; eventId: string }): boolean {
    const hex = hash('sha256', eventKey(event));
    if (!this.insert(parseInt(hex.slice(0, 8), 16), parseInt(hex.slice(8, 16), 16) || 1)) return false;
    if (++this.size * 4 > this.slots.length) this.grow();
    return true;
  }

  private insert(high: number, low: number): boolean {
    const { slots } = this;
    for (let at = (high * 2) % slots.length; ; at = (at + 2) % slots.length) {
      if (slots[at] === high && slots[at + 1] === low) return false;
      if (slots[at + 1] !== 0) continue;
      [slots[at], slots[at + 1]] = [high, low];
      return true;
    }
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Uint32Array(old.length * 2);
    for (let at = 0; at < old.length; at += 2) if (old[at + 1]) this.insert(old[at] ?? 0, old[at + 1] ?? 0);
  }
}
