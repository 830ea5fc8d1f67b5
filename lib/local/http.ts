import { once } from 'node:events';
import {
  Agent,
  createServer,
  request,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type Server,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export interface Reply {
  status: number;
  headers?: OutgoingHttpHeaders;
  body: string | Buffer;
}

/** Handles a POST request as a plain function call, without a socket. */
export type Post = (headers: IncomingHttpHeaders, body: string | Buffer) => Promise<Reply>;

export interface Listening {
  origin: string;
  close(): Promise<void>;
}

export function json(status: number, value: unknown, headers?: OutgoingHttpHeaders): Reply {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(value) };
}

/** Serves on loopback. A handler that gives no reply drops the connection. */
export function serve(
  handle: (request: IncomingMessage, body: Buffer) => Reply | undefined | Promise<Reply | undefined>,
  port = 0,
): Promise<Listening> {
  async function respond(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = await handle(incoming, await readAll(incoming));
    if (!reply) return void response.destroy();
    response
      .writeHead(reply.status, { ...reply.headers, 'content-length': Buffer.byteLength(reply.body) })
      .end(reply.body);
  }
  return listen(
    createServer((incoming, response) => void respond(incoming, response).catch(() => response.destroy())),
    port,
  );
}

export async function listen(server: Server, port = 0): Promise<Listening> {
  // A server that closed idle connections would now and then do so just as a client reused one.
  server.keepAliveTimeout = 0;
  await once(server.listen(port, LOOPBACK), 'listening');
  return {
    origin: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

const agent = new Agent({ keepAlive: true });

/** Makes an HTTP request. It takes several times less CPU than `fetch`, which matters when one process stands in for all of AWS. */
export function call(url: string, method: string, headers: OutgoingHttpHeaders, body: string | Buffer): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const sized = { ...headers, 'content-length': Buffer.byteLength(body) };
    request(url, { method, headers: sized, agent }, (response) => {
      delete response.headers['transfer-encoding'];
      readAll(response).then(
        (all) => resolve({ status: response.statusCode ?? 0, headers: response.headers, body: all }),
        reject,
      );
    })
      .on('error', reject)
      .end(body);
  });
}

function readAll(stream: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const parts: Buffer[] = [];
    stream.on('data', (part: Buffer) => parts.push(part));
    stream.on('end', () => resolve(Buffer.concat(parts)));
    stream.on('error', reject);
  });
}
