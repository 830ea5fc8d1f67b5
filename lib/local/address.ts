import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Location } from '../operator/connection.js';
import type { Outputs } from '../stack/outputs.js';
import { UserError } from '../values/faults.js';
import { REGION } from './deployment/template.js';

/** How the command reaches a local relay. */
export interface LocalAddress {
  awsOrigin: string;
  /** The logical id of the operator policy. The command sends it as its access key id, and may do only what that policy allows. */
  principal: string;
  outputs: Outputs;
}

const FOLDER = '.smp-relay';
const FILE = 'local.json';

/** Writes the address to `.smp-relay/local.json`, where `--local` finds it. Returns a function that removes the file. */
export function publishAddress({ awsOrigin, principal, outputs }: LocalAddress, directory = '.'): () => void {
  const folder = join(directory, FOLDER);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, '.gitignore'), '*\n');
  writeFileSync(join(folder, FILE), JSON.stringify({ awsOrigin, principal, outputs }, null, 2));
  return () => {
    // If another relay has since started in this folder, the file is now that relay's, and must stay.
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
