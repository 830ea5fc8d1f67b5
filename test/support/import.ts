import { toImportEvent } from '../../lib/files/import-event.js';
import { UNOBSERVED } from '../../lib/operator/connection.js';
import { importFile, openImport } from '../../lib/operator/import.js';
import { tempFile } from './files.js';

/** Reads a file as `import --dry-run` does, in this process. */
export async function readImport(content: string | Buffer, options = {}) {
  const all = { as: 'people', ...options };
  const file = await openImport(tempFile('rows', content), all, UNOBSERVED);
  const { sample, errors, queued } = await importFile(UNOBSERVED, file, all).finally(file.close);
  return {
    sample,
    queued,
    errors,
    warnings: file.warnings,
    attributes: sample.map(({ attributes }) => attributes),
    faults: errors.map(({ fault }) => fault),
  };
}

/** Every event that `import` would queue for a file, or for a bad row its fault. */
export async function readEvents(content: string | Buffer, options = {}) {
  const { rows, reading, close } = await openImport(
    tempFile('rows', content),
    { as: 'people', ...options },
    UNOBSERVED,
  );
  const events = [];
  for await (const some of rows.read())
    events.push(...some.map((row) => ('fault' in row ? row : toImportEvent(row, reading))));
  await close();
  return events.map((event) => ('fault' in event ? event : JSON.parse(event.body)));
}
