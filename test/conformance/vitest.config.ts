import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

// main.ts runs this once for each part, after that part's install.ts.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: [`test/conformance/${process.env.CONFORMANCE_PART}/**/*.test.ts`],
    exclude: [],
    reporters: ['verbose'],
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
