import { preview } from 'smp-relay';
import { expect, it } from 'vitest';
import config from './relay.config.js';

it('records a started task on its tester', async () => {
  const { requests } = await preview(config, { type: 'task.started', data: { testerId: 'ada', task: 'Sign in' } });
  const activity = { identifiers: { id: 'ada' }, name: 'task_started', attributes: { task: 'Sign in' } };
  expect(requests).toMatchObject([{ body: { batch: [activity] } }]);
});

it('refuses a project that has no id', async () => {
  const result = await preview(config, { type: 'project.completed', data: { name: 'Audit' } });
  expect(result).toMatchObject({ state: 'dead', reason: 'schema', requests: [] });
});
