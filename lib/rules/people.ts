import { emailsIn } from '../values/addresses.js';
import { toErasable, type Identifier } from '../values/identifiers.js';
import { isRecord } from '../values/json.js';
import { foldKey } from '../values/text.js';
import { personPathsIn, valuesAt } from './person-paths.js';
import { matchesType } from './rule.js';

/** Pass the event's `type` if the value is its whole payload. Only then do the paths among `personKeys` apply. */
export type FindPeople = (value: unknown, type?: string) => Identifier[];

/**
 * Finds email addresses anywhere in a value, but ids only under `personKeys`, since a `42` elsewhere may be any number.
 */
export function createPeopleFinder(personKeys: readonly string[]): FindPeople {
  const idKeys = new Set(personKeys.map(foldKey));
  const paths = personPathsIn(personKeys);
  return (root, type) => {
    const found: Identifier[] = [];
    // A work list rather than recursion, because a body in the DLQ can nest deeply enough to overflow the stack.
    const pending: [value: object, holdsId: boolean][] = [];
    function visit(value: unknown, holdsId: boolean): void {
      if (typeof value === 'object' && value) return void pending.push([value, holdsId]);
      const id = holdsId && toErasable('id', value);
      if (id) found.push(id);
      if (typeof value === 'string') for (const email of emailsIn(value)) found.push({ kind: 'email', value: email });
    }
    visit(root, false);
    for (const path of paths)
      if (type !== undefined && matchesType(path.type, type)) visit(valuesAt(root, path.keys), true);
    for (const [parent, holdsId] of pending) {
      if (!isRecord(parent)) for (const item of parent as unknown[]) visit(item, holdsId);
      else
        for (const key of Object.keys(parent)) {
          visit(key, false);
          visit(parent[key], idKeys.has(foldKey(key)));
        }
    }
    return found;
  };
}
