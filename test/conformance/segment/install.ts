import { join } from 'node:path';
import { cached, run } from '../judges.js';

const DESTINATIONS = '3.497.0';
const DEPENDENCIES = ['@segment/actions-core@3.170.0', 'ajv-formats@2.1.1', 'dayjs@1.11', 'liquidjs@10', 'lodash@4'];

/** The package holds all of Segment's destinations, and a plain install of it fails. So only Customer.io's is unpacked. */
export default function install() {
  const folder = cached('segment-destination', [DESTINATIONS, DEPENDENCIES], (cwd) => {
    const quietly = ['--ignore-scripts', '--loglevel', 'error'];
    run('npm', ['pack', ...quietly, `@segment/action-destinations@${DESTINATIONS}`], { cwd });
    const wanted = ['package/dist/destinations/customerio', 'package/dist/lib'];
    run('tar', ['-xzf', `segment-action-destinations-${DESTINATIONS}.tgz`, ...wanted], { cwd });
    run('npm', ['install', '--prefix', cwd, ...quietly, ...DEPENDENCIES]);
  });
  return { SEGMENT_DESTINATION: join(folder, 'package/dist/destinations/customerio/index.js') };
}
