import { join } from 'node:path';
import { pythonVenv } from '../judges.js';

export default function install() {
  return { CFN_LINT: join(pythonVenv('cfn-lint', ['cfn-lint==1.58.0']), 'cfn-lint') };
}
