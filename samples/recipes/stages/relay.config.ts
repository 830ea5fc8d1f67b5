import { defineConfig, on, upsertObject } from 'smp-relay';
import * as z from 'zod';

// Each stage delivers to a workspace of its own, and each workspace numbers its object types itself.
const STAGES = {
  staging: { projectType: 1, alarmEmails: [] },
  prod: { projectType: 3, alarmEmails: ['ops@example.com'] },
};
const stage = STAGES[process.env.STAGE as keyof typeof STAGES];
if (!stage) throw new Error('Set STAGE to staging or prod.');

const Project = z.object({ projectId: z.string(), name: z.string() });

export default defineConfig({
  env: ['STAGE'],
  alarms: { emails: stage.alarmEmails },
  rules: [
    on('project.completed', Project, ({ data }) => [
      upsertObject({ type: stage.projectType, id: data.projectId }, { name: data.name }),
    ]),
  ],
});
