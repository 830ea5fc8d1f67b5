import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json as readJson } from 'node:stream/consumers';
import { UNOBSERVED, type Connection } from '../operator/connection.js';
import { explain } from '../operator/explain.js';
import { UserError } from '../values/faults.js';
import { isSameSecret } from '../values/hashes.js';
import { createApi, type Api, type ChangeRequest } from './api.js';

const FILES: Record<string, [name: string, type: string] | undefined> = {
  '/': ['index.html', 'text/html'],
  '/app.js': ['app.js', 'text/javascript'],
  '/app.css': ['app.css', 'text/css'],
  '/icon.svg': ['icon.svg', 'image/svg+xml'],
};

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

export interface Inspector {
  /** The link to open. Its token is in the fragment, which a browser never sends to a server. */
  url: string;
  close: () => void;
}

/** Serves the page for a relay, to this machine alone. `config` is the file whose rules it tries on events. */
export async function startInspector(
  relay: Connection,
  { port = 0, config }: { port?: number; config: string },
): Promise<Inspector> {
  const api = createApi({ ...relay, ...UNOBSERVED }, config);
  const token = randomBytes(24).toString('base64url');
  const server = createServer((request, response) => void respond(request, response));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const { port: given } = server.address() as AddressInfo;
  const hosts = [`127.0.0.1:${given}`, `localhost:${given}`];

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, type: string, body: string | Buffer) =>
      void response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
    const refuse = (status: number, error: string) => send(status, 'application/json', JSON.stringify({ error }));
    const { host = '', origin = `http://${host}`, authorization = '' } = request.headers;
    // Guards against DNS rebinding, and against requests from the page of another site.
    if (!hosts.includes(host) || origin !== `http://${host}`)
      return refuse(403, 'This page answers only to its own address.');
    try {
      const { pathname, searchParams } = new URL(request.url ?? '', origin);
      const file = request.method === 'GET' && FILES[pathname];
      if (file) return send(200, file[1], readFileSync(new URL(`../inspector/page/${file[0]}`, import.meta.url)));
      if (!isSameSecret(authorization, `Bearer ${token}`))
        return refuse(401, "This link's token is missing or out of date. Open the link that the command printed.");

      const name = pathname.slice('/api/'.length) as keyof Api['get'];
      const leaving = new AbortController();
      response.on('close', () => leaving.abort());
      if (request.method === 'GET' && Object.hasOwn(api.get, name))
        send(200, 'application/json', JSON.stringify(await api.get[name](searchParams, leaving.signal)));
      else if (request.method === 'POST' && pathname === '/api/dead')
        send(200, 'application/json', JSON.stringify(await api.change((await readJson(request)) as ChangeRequest)));
      else refuse(404, 'There is nothing here.');
    } catch (error) {
      refuse(error instanceof UserError ? 400 : 502, explain(error, relay));
    }
  }
  return { url: `http://${hosts[0]}/#token=${token}`, close: () => void server.close().closeAllConnections() };
}
