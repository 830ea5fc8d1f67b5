import { defineConfig } from 'smp-relay';
import { projectRules } from './rules/projects.js';
import { taskRules } from './rules/tasks.js';

export default defineConfig({ rules: [...projectRules, ...taskRules] });
