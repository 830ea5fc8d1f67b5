import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Location } from '../operator/connection.js';
import type { Outputs } from '../stack/outputs.js';
import { UserError } from '../values/faults.js';
import { REGION } from './deployment/template.js';

/** How the command reaches a local relay. */
export interface LocalAddress {
  awsOrigin: string;
  /** The operator policy, which the command is held to. */
  principal: string;
  outputs: Outputs;
}

const FOLDER = '.smp-relay';
const FILE = 'local.json';

/** Leaves the address under `.smp-relay/`, and gives the function that removes it. */
export function publishAddress({ awsOrigin, principal, outputs }: LocalAddress, directory = '.'): () => void {
  const folder = join(directory, FOLDER);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, '.gitignore'), '*\n');
  writeFileSync(join(folder, FILE), JSON.stringify({ awsOrigin, principal, outputs }, null, 2));
  return () => {
    // A relay started later in the same folder has taken the file over.
    if (readAddress(directory)?.awsOrigin === awsOrigin) rmSync(join(folder, FILE));
  };
}

export function locateLocal({ awsOrigin, principal, outputs }: LocalAddress): Location {
  return {
    label: `the local relay at ${new URL(outputs.WebhookUrl).origin}`,
    local: true,
    outputs,
    aws: { region: REGION, endpoint: awsOrigin, credentials: { accessKeyId: principal, secretAccessKey: 'local' } },
  };
}

function readAddress(directory = '.'): LocalAddress | undefined {
  try {
    return JSON.parse(readFileSync(join(directory, FOLDER, FILE), 'utf8')) as LocalAddress;
  } catch {
    return undefined;
  }
}

export function locateRunning(): Location {
  const address = readAddress();
  if (!address) throw new UserError('No local relay is running in this folder; start one with "smp-relay dev".');
  return locateLocal(address);
}
