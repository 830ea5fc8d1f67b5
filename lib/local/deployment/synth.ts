import { App, Stack } from 'aws-cdk-lib';
import { SmpRelay } from '../../stack/relay.js';
import type { Template } from './template.js';

/** Synthesizes the real stack. The bundles are left in `outdir` as `asset.<hash>`. */
export function synthesize(config: string, outdir: string): Template {
  const app = new App({ outdir, treeMetadata: false, stackTraces: false, analyticsReporting: false, autoSynth: false });
  const stack = new Stack(app, 'Local');
  new SmpRelay(stack, 'Relay', { config });
  // CDK's template validator takes seconds to load, and `cdk synth` runs it anyway.
  const { CDK_VALIDATION = 'true' } = process.env;
  process.env.CDK_VALIDATION = 'false';
  try {
    return app.synth().getStackArtifact(stack.artifactId).template as Template;
  } finally {
    process.env.CDK_VALIDATION = CDK_VALIDATION;
  }
}
