import { call } from '../../lib/local/http.js';
import type { TestRelay } from './relay.js';

/** Runs the built `inspect` command against a relay. */
export async function inspect(relay: TestRelay) {
  const { child, output } = relay.startCli(['inspect', '--no-open', '--json']);
  while (!output.stdout.includes('}')) {
    if (child.exitCode !== null) throw new Error(output.stderr);
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
  const url = new URL(JSON.parse(output.stdout).url);
  const authorization = `Bearer ${url.hash.slice('#token='.length)}`;
  async function ask(path: string, body?: object, headers = {}) {
    const [method, text] = body ? ['POST', JSON.stringify(body)] : ['GET', ''];
    const reply = await call(`${url.origin}/api/${path}`, method, { authorization, ...headers }, text);
    return { status: reply.status, json: JSON.parse(reply.body.toString()) };
  }
  return {
    origin: url.origin,
    ask,
    at: (query = '') => `${url.origin}/?${query}${url.hash}`,
    stop: () => child.kill(),
  };
}
