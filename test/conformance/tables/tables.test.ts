import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, tempFolder } from '../../support/files.js';
import { readEvents } from '../../support/import.js';

const SEED = process.env.SEED ?? '1';

/** Runs a driver, and gives each file that it wrote with either the attributes of its rows or the words of its refusal. */
function casesOf(driver: string) {
  const cwd = tempFolder();
  const args = [join(ROOT, 'test/conformance/tables', driver), SEED];
  const output = execFileSync(process.env.PYTHON_WITH_WRITERS, args, { cwd, encoding: 'utf8', maxBuffer: 1e8 });
  return JSON.parse(output).map((each) => ({ ...each, content: readFileSync(join(cwd, each.file)) }));
}

/** A date inside a list or a struct is sent as ISO 8601, and the drivers give every date in Unix seconds. */
const inSeconds = (data: unknown) =>
  JSON.parse(JSON.stringify(data), (_, value) =>
    typeof value === 'string' && /^\d{4}-.*Z$/.test(value) ? Math.floor(Date.parse(value) / 1000) : value,
  );

describe.each(['write_parquet.py', 'write_workbooks.py'])(`what %s writes with seed ${SEED}`, (driver) => {
  for (const { file, content, attributes, refusal } of casesOf(driver)) {
    if (refusal) it(`is refused: ${file}`, () => expect(readEvents(content)).rejects.toThrow(refusal));
    else
      it(`is sent as it was written: ${file}`, async () => {
        const sent = (await readEvents(content)).map(({ fault, data }) => fault ?? inSeconds(data));
        expect(sent).toEqual(attributes.map((each, row) => ({ userId: `u${row}`, attributes: each })));
      });
  }
});
