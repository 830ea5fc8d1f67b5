import { join } from 'node:path';
import { bundle } from '../../stack/bundling/bundle.js';
import { CODE_ROOT } from '../../stack/package.js';
import type { FunctionSpec } from './execution.js';
import { LocalFunction } from './pool.js';
import { json, type Reply } from '../http.js';
import { REGION, type Deployment } from '../deployment/template.js';

interface FunctionProperties {
  Code: { S3Key: string };
  Handler: string;
  Role: string;
  Timeout: number;
  MemorySize: number;
  Environment: { Variables: Record<string, string> };
}

export interface FunctionHost {
  /** Where the stack was synthesized. */
  outdir: string;
  awsOrigin: string;
  /** Gives the local stand-in for a value in a function's environment. */
  localize: (value: string) => string;
  onLog: (line: string) => void;
  showSent?: boolean;
}

export type Functions = Map<string, { lambda: LocalFunction; role: string }>;

/** Reads the template's functions, by logical id. They inherit none of this process's environment, so they never see real credentials. */
export function readFunctions(
  deployment: Deployment,
  { outdir, awsOrigin, localize, onLog, showSent }: FunctionHost,
): Map<string, { spec: FunctionSpec; role: string }> {
  const runtime = bundleRuntime(join(outdir, 'runtime'));
  return new Map(
    deployment
      .all<FunctionProperties>('AWS::Lambda::Function')
      .map(({ id, Code, Handler, Role, Timeout, MemorySize, Environment }) => {
        const [file, handler = ''] = Handler.split('.');
        const spec = {
          runtime,
          bundle: join(outdir, `asset.${Code.S3Key.replace(/\.zip$/, '')}`, `${file}.mjs`),
          handler,
          timeoutMs: Timeout * 1000,
          memoryMb: MemorySize,
          onLog,
          env: {
            ...Object.fromEntries(
              Object.entries(Environment.Variables).map(([name, value]) => [name, localize(value)]),
            ),
            TZ: 'UTC',
            AWS_REGION: REGION,
            AWS_ENDPOINT_URL: awsOrigin,
            AWS_ACCESS_KEY_ID: Role,
            AWS_SECRET_ACCESS_KEY: 'local',
            AWS_EC2_METADATA_DISABLED: 'true',
            AWS_CONFIG_FILE: join(outdir, 'no-config'),
            AWS_SHARED_CREDENTIALS_FILE: join(outdir, 'no-config'),
            NODE_NO_WARNINGS: '1',
            ...(showSent && { SHOW_SENT: '1' }),
          },
        };
        return [id, { spec, role: Role }];
      }),
  );
}

export function bundleRuntime(directory: string): string {
  const entry = `import { main } from ${JSON.stringify(join(CODE_ROOT, 'lib', 'local', 'lambda', 'runtime'))}; await main();`;
  return join(bundle(entry, directory), 'index.mjs');
}

/** Answers Lambda's `Invoke` API, which the `sync` command calls. */
export function invoke(
  functions: Functions,
  { FunctionName, Payload }: Record<string, unknown>,
): Promise<Reply> | Reply {
  const invoking = functions.get(String(FunctionName))?.lambda.invoke(Payload);
  const crashed = () => json(200, {}, { 'x-amz-function-error': 'Unhandled' });
  return (
    invoking?.then((result) => json(200, result ?? null), crashed) ??
    json(404, { message: 'There is no such function' })
  );
}
