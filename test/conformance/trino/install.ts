import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached, requireToolchain, run, SetupError } from '../judges.js';

const HERE = dirname(fileURLToPath(import.meta.url));
const JAVA_VERSION = 25;
/** Where Linux and macOS keep their JDKs, and each one's home inside that. */
const JDK_FOLDERS = { '/usr/lib/jvm': '.', '/Library/Java/JavaVirtualMachines': 'Contents/Home' };

/** The `bin` folder of a JDK that can run Trino. It is often not the default JDK. */
function findJdk(): string {
  const { JAVA_HOME, PATH = '' } = process.env;
  const installed = Object.entries(JDK_FOLDERS).flatMap(([folder, home]) =>
    existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name, home, 'bin')) : [],
  );
  const versionIn = (bin: string) =>
    parseInt(spawnSync(join(bin, 'javac'), ['--version']).stdout?.toString().slice('javac '.length));
  const found = [...(JAVA_HOME ? [join(JAVA_HOME, 'bin')] : []), ...installed, ...PATH.split(delimiter)].find(
    (bin) => versionIn(bin) >= JAVA_VERSION,
  );
  if (!found) throw new SetupError(`Toolchain missing: install JDK ${JAVA_VERSION}, and set JAVA_HOME to it.`);
  return found;
}

/** Fetches the jars that each `NAME.pom.xml` here lists into a folder `NAME`, and gives the folder that holds those. */
function fetchJars(...names: string[]): string {
  const pomOf = (name: string) => join(HERE, `${name}.pom.xml`);
  const pins = names.map((name) => readFileSync(pomOf(name), 'utf8'));
  return cached('trino', pins, (folder) => {
    requireToolchain('Maven 3.8 or later', ['mvn', '--version']);
    const repository = join(folder, 'repository');
    const flags = ['--batch-mode', '--quiet', '-Dmaven.artifact.threads=16', `-Dmaven.repo.local=${repository}`];
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
    for (const name of names)
      run('mvn', [...flags, '--file', pomOf(name), `-DoutputDirectory=${join(folder, name)}`, goal]);
    rmSync(repository, { recursive: true });
  });
}

export default function install() {
  const java = join(findJdk(), 'java');
  const jars = fetchJars('trino', 'checkstyle');
  const checkstyle = [
    '-cp',
    join(jars, 'checkstyle/*'),
    'com.puppycrawl.tools.checkstyle.Main',
    '-c',
    '/google_checks.xml',
  ];
  // Google's rules are only warnings unless this property says otherwise.
  run(java, ['-Dorg.checkstyle.google.severity=error', ...checkstyle, join(HERE, 'TrinoServer.java')]);
  return { TRINO_JAVA: java, TRINO_JARS: join(jars, 'trino/*') };
}
