import { on, upsertObject } from 'smp-relay';
import * as z from 'zod';

const Project = z.object({ projectId: z.string(), name: z.string() });

export const projectRules = [
  on('project.completed', Project, ({ data }) => [upsertObject({ type: 1, id: data.projectId }, { name: data.name })]),
];
