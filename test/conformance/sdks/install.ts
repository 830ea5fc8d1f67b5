import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  cached,
  lintJava,
  lintPython,
  mavenJars,
  npmFolder,
  pythonVenv,
  requireToolchain,
  run,
  SetupError,
} from '../judges.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const PYTHON_SDKS = ['segment-analytics-python==2.4.0', 'customerio-cdp-analytics==1.1.0', 'rudder-sdk-python==2.1.9'];

/** Lints and builds the Go driver, and gives its path. */
function buildGoDriver(): string {
  requireToolchain('Go 1.22 or later', ['go', 'version'], /go1\.(2[2-9]|[3-9]\d)/);
  if (execFileSync('gofmt', ['-l', HERE]).length > 0) throw new SetupError('Format main.go with gofmt.');
  const pins = ['main.go', 'go.mod'].map((name) => readFileSync(join(HERE, name), 'utf8'));
  const folder = cached('go-sdk', pins, (output) => {
    run('go', ['vet', '.'], { cwd: HERE });
    run('go', ['build', '-buildvcs=false', '-o', join(output, 'send-calls'), '.'], { cwd: HERE });
  });
  return join(folder, 'send-calls');
}

export default function install() {
  requireToolchain('JDK 17 or later', ['javac', '--version'], /javac (1[7-9]|[2-9]\d)/);
  lintPython(HERE);
  lintJava('java', HERE);
  return {
    PYTHON_WITH_SDKS: join(pythonVenv('python-sdks', PYTHON_SDKS), 'python'),
    GO_DRIVER: buildGoDriver(),
    SDK_JARS: mavenJars(join(HERE, 'sdks.pom.xml')),
    BROWSER_SDK_FOLDER: npmFolder('browser-sdk', ['@customerio/cdp-analytics-browser@0.5.11']),
  };
}
