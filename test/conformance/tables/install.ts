import { fileURLToPath } from 'node:url';
import { join } from 'node:path';
import { lintPython, pythonVenv } from '../judges.js';

export default function install() {
  lintPython(fileURLToPath(new URL('.', import.meta.url)));
  const bin = pythonVenv('table-writers', ['pyarrow==26.0.1', 'openpyxl==3.1.5', 'XlsxWriter==3.3.6']);
  return { PYTHON_WITH_WRITERS: join(bin, 'python') };
}
