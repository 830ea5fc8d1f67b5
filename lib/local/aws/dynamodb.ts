import { EventEmitter } from 'node:events';
import type { OutgoingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import dynalite from 'dynalite';
import db, { type Store } from 'dynalite/db/index.js';
import validations from 'dynalite/validations/index.js';
import type { Post } from '../http.js';

type Done = (error: null, value?: unknown) => void;

/**
 * Starts dynalite, the DynamoDB emulator, with two changes for speed: it is called as a function rather than over a socket,
 * and it keeps its items in a Map rather than in LevelDB. Without them it uses more CPU than the relay does. Its checks of
 * limits and its evaluation of expressions are unchanged.
 */
export function startDynamo(): Post {
  const { create } = db;
  db.create = (options) => withItemsInMaps(create(options));
  // dynalite hashes each key so that a scan has DynamoDB's order. The relay relies on no such order, and this is quicker.
  db.createKey = (item, { KeySchema }) => JSON.stringify(KeySchema.map(({ AttributeName }) => item[AttributeName]));
  // Skips dynalite's check of each field's JSON type, which the SDK's serializer has already got right.
  validations.checkTypes = (request) => request;
  const server = dynalite({ createTableMs: 0 });
  db.create = create;
  return (headers, body) =>
    new Promise((resolve) => {
      const request = Object.assign(new EventEmitter(), { method: 'POST', url: '/', headers });
      const answer: OutgoingHttpHeaders = {};
      const response = {
        statusCode: 200,
        setHeader: (name: string, value: string) => (answer[name.toLowerCase()] = value),
        end: (text = '') => resolve({ status: response.statusCode, headers: answer, body: text }),
      };
      server.emit('request', request, response);
      request.emit('data', Buffer.from(body));
      request.emit('end');
    });
}

function withItemsInMaps(store: Store): Store {
  const { getTable, getItemDb } = store;
  const [tables, itemDbs] = [new Map<string, object | undefined>(), new Map<string, object>()];
  store.getTable = (name, ...rest) => {
    if (rest.length === 2) return getTable(name, ...rest);
    const [done] = rest;
    if (tables.get(name)) done(null, tables.get(name));
    else getTable(name, (error, table) => done(error, tables.set(name, table).get(name)));
  };
  store.getItemDb = (name) => itemDbs.get(name) ?? itemDbs.set(name, { ...getItemDb(name), ...mapDb() }).get(name)!;
  return store;
}

function mapDb(): object {
  const items = new Map<string, string>();
  const read = (key: string) => (items.has(key) ? (JSON.parse(items.get(key) ?? '') as unknown) : undefined);
  return {
    get: (key: string, done: Done) => process.nextTick(done, null, read(key)),
    put: (key: string, item: unknown, done: Done) => (
      items.set(key, JSON.stringify(item)),
      process.nextTick(done, null)
    ),
    del: (key: string, done: Done) => (items.delete(key), process.nextTick(done, null)),
    createValueStream: ({ gt = '' }) =>
      Readable.from(
        [...items.keys()]
          .filter((key) => key > gt)
          .sort()
          .map(read),
      ),
  };
}
