import { on, track } from 'smp-relay';
import * as z from 'zod';

const Task = z.object({ testerId: z.string(), task: z.string() });

export const taskRules = [
  on('task.started', Task, ({ data }) => [track({ id: data.testerId }, 'task_started', { task: data.task })]),
];
