import { Agent as HttpAgent, type ClientRequest, type RequestOptions } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { Duplex } from 'node:stream';

/** Under the shortest time that AWS's and Customer.io's servers are known to keep an idle connection. */
const MAX_IDLE_MS = 4000;

/**
 * Lambda freezes a process between invocations, and its connections die meanwhile with no timer running to notice. So
 * these agents drop an idle socket by the wall clock, and all of their idle sockets once one has failed.
 */
export function createAgents(): { httpAgent: HttpAgent; httpsAgent: HttpAgent } {
  const options = { keepAlive: true, maxSockets: 50 };
  return { httpAgent: dropStale(new HttpAgent(options)), httpsAgent: dropStale(new HttpsAgent(options)) };
}

function dropStale(agent: HttpAgent): HttpAgent {
  const idleSince = new WeakMap<Duplex, number>();
  function dropIdle(sinceBefore: number): void {
    for (const socket of Object.values(agent.freeSockets).flatMap((sockets) => sockets ?? []))
      if ((idleSince.get(socket) ?? 0) <= sinceBefore) socket.destroy();
  }
  agent.on('free', (socket: Duplex) => idleSince.set(socket, Date.now()));
  // Node calls this for each request, and passes over the sockets that have been destroyed.
  const pool = agent as HttpAgent & { addRequest(request: ClientRequest, options: RequestOptions): void };
  const addRequest = pool.addRequest.bind(agent);
  pool.addRequest = (request, options) => {
    dropIdle(Date.now() - MAX_IDLE_MS);
    request.prependOnceListener('error', () => dropIdle(Infinity));
    addRequest(request, options);
  };
  return agent;
}
