import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** These take longest, and mostly wait. So they start first, and the quick files fill the time beside them. */
const SLOW = ['chaos', 'erase-property', 'messages', 'order', 'merges', 'record', 'states', 'dev', 'page', 'sync'];

class SlowFirst extends BaseSequencer {
  async sort(files: TestSpecification[]) {
    const place = ({ moduleId }: TestSpecification) => SLOW.toReversed().indexOf(basename(moduleId, '.test.ts'));
    return (await super.sort(files)).sort((one, other) => place(other) - place(one));
  }
}

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: { alias: { 'smp-relay/cdk': source('lib/cdk.ts'), 'smp-relay': source('lib/index.ts') } },
  test: {
    // Those need other toolchains, and have a command of their own: npm run conformance.
    exclude: [...configDefaults.exclude, 'test/conformance/**'],
    globalSetup: ['test/support/global-setup.ts'],
    setupFiles: ['test/support/setup.ts'],
    // End-to-end tests mostly wait, so a few run side by side even on a small machine.
    maxWorkers: 5,
    // So that a worker loads the CDK once, and not for each file.
    isolate: false,
    sequence: { sequencer: SlowFirst },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000 } },
  },
});
