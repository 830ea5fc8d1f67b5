import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { vi } from 'vitest';
import { LOOPBACK, serve } from '../../../lib/local/http.js';
import { tempFile, tempFolder } from '../../support/files.js';

export const [ACCOUNT, REGION] = ['000000000000', 'us-east-1'];

/** `admin` is the account's root user. Each other profile assumes the role of its name, which deploy.ts adds to the stack. */
const PROFILES = [
  `[profile admin]\naws_access_key_id = test\naws_secret_access_key = test`,
  ...['operator', 'nobody'].map(
    (role) => `[profile ${role}]\nsource_profile = admin\nrole_arn = arn:aws:iam::${ACCOUNT}:role/${role}`,
  ),
];

/** The relay's queues and bucket refuse plain HTTP, and ministack enforces that, so it needs a certificate. */
function makeCertificate(folder: string) {
  const [certificate, key] = [join(folder, 'certificate.pem'), join(folder, 'key.pem')];
  const names = `subjectAltName=IP:${LOOPBACK},DNS:localhost,DNS:*.execute-api.localhost`;
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost'.split(' ');
  execFileSync('openssl', [...request, '-addext', names, '-out', certificate, '-keyout', key], { stdio: 'pipe' });
  return { certificate, key };
}

async function freePort() {
  const { origin, close } = await serve(() => undefined);
  await close();
  return new URL(origin).port;
}

/** Starts ministack on loopback, with IAM enforced. `env` points a process's AWS clients at it. */
export async function startMinistack() {
  const [folder, port] = [tempFolder(), await freePort()];
  const { certificate, key } = makeCertificate(folder);
  const endpoint = `https://${LOOPBACK}:${port}`;
  // ministack's functions inherit its environment, so they get this too.
  const common = { AWS_ENDPOINT_URL: endpoint, NODE_EXTRA_CA_CERTS: certificate, AWS_EC2_METADATA_DISABLED: 'true' };
  const logFile = join(folder, 'ministack.log');
  const output = openSync(logFile, 'w');
  const server = spawn(process.env.MINISTACK_PYTHON, [join(import.meta.dirname, 'run_ministack.py')], {
    cwd: folder,
    stdio: ['ignore', output, output],
    env: {
      ...common,
      PATH: dirname(process.execPath),
      TMPDIR: folder,
      AUTH: 'true',
      BIND_HOST: LOOPBACK,
      GATEWAY_PORT: port,
      USE_SSL: '1',
      MINISTACK_SSL_CERT: certificate,
      MINISTACK_SSL_KEY: key,
      LAMBDA_EXECUTOR: 'local',
      ATHENA_ENGINE: 'duckdb',
      // These two would listen on ports of their own.
      SFTP_ENABLED: '0',
      IOT_MTLS_ENABLED: '0',
      // Otherwise it looks for the machine's Docker, and removes containers there that it takes for its own.
      DOCKER_HOST: `unix://${join(folder, 'no-docker')}`,
    },
  });
  const log = () => readFileSync(logFile, 'utf8');
  const stop = () => void server.kill('SIGKILL');
  const answers = async () => {
    const socket = connect(Number(port), LOOPBACK);
    await once(socket, 'connect');
    socket.destroy();
  };
  await vi.waitFor(answers, { timeout: 60_000, interval: 200 }).catch(() => {
    stop();
    throw new Error(`ministack did not start:\n${log()}`);
  });

  const env = {
    ...common,
    AWS_ENDPOINT_URL_S3: endpoint,
    // The CDK prefers this to NODE_EXTRA_CA_CERTS.
    AWS_CA_BUNDLE: certificate,
    AWS_REGION: REGION,
    AWS_CONFIG_FILE: tempFile('aws-config', PROFILES.join('\n'), folder),
    AWS_ACCESS_KEY_ID: undefined,
    AWS_SECRET_ACCESS_KEY: undefined,
    NODE_OPTIONS: `--import=${new URL('resolve-localhost.js', import.meta.url)}`,
  };
  return { env, log, stop };
}
