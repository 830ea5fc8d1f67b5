import { defineConfig, identify, on, RetryLater } from 'smp-relay';
import * as z from 'zod';

const Task = z.object({ testerId: z.string() });
const Tester = z.object({ email: z.email() });

async function findTester(id: string, key: string | undefined) {
  const url = new URL(`/testers/${encodeURIComponent(id)}`, process.env.CRM_URL);
  // An event's rules have 5 s in all. Giving up sooner lets the event wait, where a rule's timeout would kill it.
  const request = { headers: { authorization: `Bearer ${key}` }, signal: AbortSignal.timeout(3000) };
  const unreachable = () => Promise.reject(new RetryLater('the CRM did not answer'));

  const answer = await fetch(url, request).catch(unreachable);
  const body = await answer.text().catch(unreachable);
  if (answer.status === 429 || answer.status >= 500) throw new RetryLater(`the CRM answered ${answer.status}`);
  if (answer.status === 404) return undefined;
  if (!answer.ok) throw new Error(`the CRM answered ${answer.status}`);
  return Tester.parse(JSON.parse(body));
}

export default defineConfig({
  env: ['CRM_URL'],
  secrets: ['CRM_KEY'],
  // The rules of a batch run at once, and there are two workers. So the CRM gets at most 20 requests at a time.
  delivery: { batchSize: 10 },
  rules: [
    on('task.started', Task, async ({ data }, { secrets }) => {
      const tester = await findTester(data.testerId, secrets.CRM_KEY);
      return tester ? [identify({ id: data.testerId }, { email: tester.email })] : [];
    }),
  ],
});
