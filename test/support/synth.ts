import { cpSync, existsSync, mkdtempSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { synthesize } from '../../lib/local/deployment/synth.js';
import { digest } from '../../lib/values/hashes.js';

/** Synthesizes a config once in a run of the tests, if its text is all that it depends on. Most relays share one. */
export function synthesizeOnce(config: string, outdir: string) {
  const { SYNTH_FOLDER } = process.env;
  if (!SYNTH_FOLDER) return synthesize(config, outdir);
  const kept = join(SYNTH_FOLDER, digest(readFileSync(config)));
  if (!existsSync(kept)) {
    const made = mkdtempSync(`${kept}-`);
    synthesize(config, made);
    try {
      renameSync(made, kept);
    } catch {
      // Another worker has made it meanwhile.
    }
  }
  cpSync(kept, outdir, { recursive: true });
  return JSON.parse(readFileSync(join(outdir, 'Local.template.json'), 'utf8'));
}
