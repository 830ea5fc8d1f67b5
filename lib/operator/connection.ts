import type { SQSClientConfig } from '@aws-sdk/client-sqs';
import type { Outputs } from '../stack/outputs.js';
import { Archive, createS3Client } from '../store/archive/archive.js';
import { within, type Limit } from '../store/aws.js';
import { LedgerClient } from '../store/ledger/client.js';
import { Table } from '../store/ledger/table.js';
import { createSqsClient, type Queue } from '../store/queue/queue.js';
import { createSecretsClient, type Vault } from '../store/secrets/vault.js';

/** Where a relay is, and how to reach AWS there. */
export interface Location {
  label: string;
  local: boolean;
  outputs: Outputs;
  aws: {
    region?: string;
    profile?: string;
    endpoint?: string;
    credentials?: SQSClientConfig['credentials'];
  };
}

export const limit: Limit = within(() => 30_000);

/** The way for a long task to report progress and warnings to whoever started it. */
export interface Observer {
  /** Runs a step of `total` units, which calls `advance` as it gets through them. */
  progress: <Result>(
    label: string,
    total: number,
    step: (advance: (amount: number) => void) => Promise<Result>,
  ) => Promise<Result>;
  warn: (text: string) => void;
  /** Registers a handler for Ctrl-C, for a step that must tidy up. Gives a function that removes the handler. */
  onInterrupt: (stop: () => void) => () => void;
}

export const UNOBSERVED: Observer = {
  progress: (_label, _total, step) => step(() => undefined),
  warn: () => undefined,
  onInterrupt: () => () => undefined,
};

/** A relay's stores, the same for a deployed one and a local one. */
export interface Connection extends Location, Observer {
  queue: Queue;
  dlq: Queue;
  table: Table;
  archive: Archive;
  vault: Vault;
}

export function openConnection(location: Location, observer = UNOBSERVED): Connection {
  const { aws, outputs } = location;
  const client = createSqsClient(aws);
  return {
    ...location,
    ...observer,
    queue: { client, url: outputs.QueueUrl, limit },
    dlq: { client, url: outputs.DlqUrl, limit },
    table: new Table(new LedgerClient(aws), outputs.LedgerTable, limit),
    archive: new Archive(createS3Client(aws), outputs.ArchiveBucket, limit),
    vault: { client: createSecretsClient(aws), limit },
  };
}
