import { defineConfig, on, track } from 'smp-relay';
import * as z from 'zod';

const Task = z.object({ testerId: z.string() });

export default defineConfig({
  // Slack is a second way to hear. Keep an address too, for when Slack is what is down.
  alarms: { emails: ['ops@example.com'] },
  rules: [on('task.started', Task, ({ data }) => [track({ id: data.testerId }, 'task_started')])],
});
