import { EventEmitter } from 'node:events';
import type { OutgoingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import dynalite from 'dynalite';
import db, { type Store } from 'dynalite/db/index.js';
import validations from 'dynalite/validations/index.js';
import type { Post } from '../http.js';

type Done = (error: null, value?: unknown) => void;

/**
 * dynalite, called in this process and with its items in a Map. Behind a second socket, and on its own store of a
 * sorted tree under three layers, it took more time than the relay did. Its limits and expressions are untouched.
 */
export function startDynamo(): Post {
  const { create } = db;
  db.create = (options) => quicken(create(options));
  // Its own keys are hashed and spelled out in hex, to sort as DynamoDB's do.
  db.createKey = (item, { KeySchema }) => JSON.stringify(KeySchema.map(({ AttributeName }) => item[AttributeName]));
  // The SDK's serializer has already given each field its JSON type.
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

function quicken(store: Store): Store {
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
