import { buildApp } from 'fauxqs';
import { json, LOOPBACK, type Post } from '../http.js';

export interface Fauxqs {
  /** Where fauxqs serves SQS, SNS and S3. */
  origin: string;
  /** Answers a request to SQS. */
  sqs: Post;
  close: () => Promise<unknown>;
}

type Route = (request: object, reply: object) => Promise<unknown>;

/** Starts fauxqs, the emulator of SQS, SNS and S3. Its SQS handler can also be called as a function, which saves an HTTP request. */
export async function startFauxqs(): Promise<Fauxqs> {
  const app = buildApp({ logger: false });
  let route: Route;
  // Fastify, which fauxqs is built on, exposes a route's handler only during a request. So make one, and keep the handler.
  app.addHook('onRequest', ({ routeOptions }, _reply, done) => ((route ??= routeOptions.handler as Route), done()));
  await app.inject({ method: 'POST', url: '/' });
  // fauxqs's own start would listen on every interface.
  const origin = await app.listen({ host: LOOPBACK, port: 0 });

  const sqs: Post = async (headers, body) => {
    let status = 200;
    const answer: Record<string, string> = {};
    const result = await route(
      { headers, body: JSON.parse(body.toString()) as unknown },
      { status: (code: number) => (status = code), header: (name: string, value: string) => (answer[name] = value) },
    );
    return json(status, result, answer);
  };
  return { origin, sqs, close: () => app.close() };
}
