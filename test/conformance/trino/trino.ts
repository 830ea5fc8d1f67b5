import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { tempFolder } from '../../support/files.js';

/** Starts the Trino that install.ts fetched. Its `local:///` paths are under `folder`. */
export async function startTrino() {
  const folder = tempFolder();
  // The server runs for a minute or two, which is too short for the optimizing compiler to repay its cost.
  const flags = ['--add-modules=jdk.incubator.vector', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xmx2g'];
  const source = join(import.meta.dirname, 'TrinoServer.java');
  const child = spawn(process.env.TRINO_JAVA, [
    ...flags,
    '-Duser.timezone=UTC',
    '-cp',
    process.env.TRINO_JARS,
    source,
    folder,
  ]);
  const log: string[] = [];
  const url = await new Promise<string>((resolve, reject) => {
    for (const input of [child.stdout, child.stderr])
      createInterface({ input }).on('line', (line) => {
        log.push(line);
        if (line.includes('Trino is at ')) resolve(line.split(' ').at(-1));
      });
    child.on('error', reject).on('close', () => reject(new Error(`Trino stopped:\n${log.slice(-30).join('\n')}`)));
  });
  return { folder, run: (sql: string) => runOnTrino(url, sql), stop: () => child.kill('SIGKILL') };
}

export type Trino = Awaited<ReturnType<typeof startTrino>>;

const HEADERS = {
  'X-Trino-User': 'conformance',
  'X-Trino-Catalog': 'hive',
  'X-Trino-Time-Zone': 'UTC',
  'X-Trino-Client-Capabilities': 'PARAMETRIC_DATETIME',
};

/** Keeps each number as the text that Trino wrote, so that a long integer stays exact and 2.0 stays 2.0. */
const parseKeepingNumbers = (json: string) =>
  JSON.parse(
    json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) => (token[0] === '"' ? token : `"${token}"`)),
  );

/** Gives a statement's columns and rows, or throws Trino's error. */
export async function runOnTrino(url: string, sql: string) {
  const rows = [];
  let reply = await fetch(`${url}/v1/statement`, { method: 'POST', headers: HEADERS, body: sql });
  for (;;) {
    const { columns, data = [], error, nextUri, stats } = parseKeepingNumbers(await reply.text());
    if (error) throw new Error(`${error.errorName}: ${error.message}`);
    rows.push(...data);
    if (!nextUri) return { columns, rows, scannedBytes: Number(stats.physicalInputBytes) };
    reply = await fetch(nextUri, { headers: HEADERS });
  }
}

/** A value from Trino's JSON, as the text that Athena gives for it. Null is `undefined`. */
export function asAthenaText(value, { rawType, arguments: parts }): string | undefined {
  if (value === null) return undefined;
  const inner = (part, type) => asAthenaText(part, type) ?? 'null';
  if (rawType === 'array') return `[${value.map((item) => inner(item, parts[0].value)).join(', ')}]`;
  if (rawType === 'map')
    return `{${Object.entries(value)
      .map(([key, item]) => `${key}=${inner(item, parts[1].value)}`)
      .join(', ')}}`;
  if (rawType !== 'row') return String(value);
  const fields = parts.map(
    ({ value: { fieldName, typeSignature } }, index) =>
      `${fieldName?.name ?? `field${index}`}=${inner(value[index], typeSignature)}`,
  );
  return `{${fields.join(', ')}}`;
}
