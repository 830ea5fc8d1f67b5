import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { perform } from '../../lib/customerio/answers.js';
import { listen } from '../../lib/local/http.js';
import { within } from '../../lib/store/aws.js';
import { LedgerClient } from '../../lib/store/ledger/client.js';
import { Table } from '../../lib/store/ledger/table.js';

/** A server whose open connections can die as they do while Lambda has frozen their process. */
async function startServer() {
  const [open, dead] = [new Set(), new Set()];
  const seen = { onDeadSockets: 0 };
  let fate;
  const server = createServer(async (request, response) => {
    if (dead.has(request.socket))
      return void (seen.onDeadSockets++, fate === 'reset' && request.socket.resetAndDestroy());
    open.add(request.socket);
    await once(request.resume(), 'end');
    await sleep(20);
    response.end('{}');
  });
  const { origin, close } = await listen(server);
  onTestFinished(() => (vi.useRealTimers(), close()));
  return { origin, seen, kill: (how) => ((fate = how), open.forEach((socket) => dead.add(socket))) };
}

it.each(['reset', 'silent'])(
  'gets an AWS call through on its first retry when every pooled socket is dead (%s)',
  async (fate) => {
    const { origin, seen, kill } = await startServer();
    const table = new Table(
      new LedgerClient({ endpoint: origin, region: 'us-east-1' }),
      'Ledger',
      within(() => 4500),
    );
    await Promise.all(Array.from({ length: 20 }, () => table.get('key')));
    kill(fate);
    expect([await table.get('key'), seen.onDeadSockets]).toEqual([undefined, 1]);
  },
);

it('spends no message on a socket that was idle through a freeze', async () => {
  const { origin, seen, kill } = await startServer();
  const send = async () => (await perform({ uri: origin, method: 'POST', headers: {}, body: '{}' }, 5000)).kind;
  await send();
  await sleep(10);
  kill('reset');
  vi.setSystemTime(Date.now() + 10_000);
  expect([await send(), seen.onDeadSockets]).toEqual(['accepted', 0]);
});
