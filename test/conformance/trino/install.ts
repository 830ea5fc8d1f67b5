import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { lintJava, mavenJars, SetupError } from '../judges.js';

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

export default function install() {
  const java = join(findJdk(), 'java');
  lintJava(java, HERE);
  return { TRINO_JAVA: java, TRINO_JARS: mavenJars(join(HERE, 'trino.pom.xml')) };
}
