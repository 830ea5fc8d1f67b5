import { escapeCharacter } from '../../values/json.js';
import { Shape } from './shape.js';

/** Text as a string in code. Whatever could end the string, break its line or hide is escaped. */
export function literal(text: string): string {
  const escape = (character: string) => character.split('').map(escapeCharacter).join('');
  return `'${text.replace(/['\\]/g, '\\$&').replace(/[\p{C}\p{Zl}\p{Zp}]/gu, escape)}'`;
}

const isName = (key: string) => /^[A-Za-z_$][\w$]*$/.test(key);

export function access(keys: readonly string[]): string {
  return `data${keys.map((key) => (isName(key) ? `.${key}` : `[${literal(key)}]`)).join('')}`;
}

/** A zod schema that accepts all that a shape was drawn from. */
export function toSchema(shape: Shape, indent = '', optional = false): string {
  const { kinds, items, objects } = shape;
  const choices = [
    kinds.has('string') && (shape.formats[0]?.[0] ?? 'z.string()'),
    kinds.has('number') && 'z.number()',
    kinds.has('boolean') && 'z.boolean()',
    items && `z.array(${toSchema(items, indent)})`,
    objects > 0 && objectSchema(shape, indent),
  ].filter((choice) => typeof choice === 'string');
  const missing = optional || kinds.has('undefined');
  // What has only ever been null or empty may one day be anything.
  if (choices.length === 0 || shape.unexplored) return `z.unknown()${missing ? '.optional()' : ''}`;
  const schema = choices.length > 1 ? `z.union([${choices.join(', ')}])` : choices.join();
  return schema + (kinds.has('null') ? (missing ? '.nullish()' : '.nullable()') : missing ? '.optional()' : '');
}

function objectSchema({ fields, values, objects }: Shape, indent: string): string {
  if (values && fields.size === 0) return `z.record(z.string(), ${toSchema(values, indent)})`;
  const lines = [...fields]
    // Leave out an optional key such as `toString`: where it is missing, zod would check the inherited property
    // instead.
    .filter(([key, { count }]) => key !== '__proto__' && !(key in Object.prototype && count < objects))
    .map(
      ([key, field]) =>
        `${indent}  ${isName(key) ? key : literal(key)}: ${toSchema(field, `${indent}  `, field.count < objects)},\n`,
    );
  // A plain object's schema would strip the keys that are data.
  const object = values ? 'z.looseObject' : 'z.object';
  return lines.length > 0 ? `${object}({\n${lines.join('')}${indent}})` : `${object}({})`;
}

/** The paths of a shape's fields, with the kinds of value that each has had. */
export function listFields(shape: Shape, path = 'data'): { path: string; kinds: string[]; always: boolean }[] {
  return [
    ...[...shape.fields].flatMap(([key, field]) => {
      const kinds = [...field.kinds, ...(field.items ? ['list'] : []), ...(field.objects > 0 ? ['object'] : [])];
      return [
        { path: `${path}.${key}`, kinds, always: field.count === shape.objects },
        ...listFields(field, `${path}.${key}`),
      ];
    }),
    ...(shape.items ? listFields(shape.items, `${path}[]`) : []),
    ...(shape.values ? listFields(shape.values, `${path}.*`) : []),
  ];
}
