// What release a2bdecf stored for a few events. Every later release must go on honouring it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './files.js';
import type { TestRelay } from './relay.js';

export const VERSION_1 = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/version-1.json'), 'utf8'));

/** Gives a new relay the released version's key, ledger, archive and DLQ, as if they were from today. */
export async function loadVersion1(relay: TestRelay) {
  await loadLedgerAndDlq(relay, VERSION_1);
  await relay.stores.archive.add(
    VERSION_1.archive.map((record) => ({ ...record, receivedAt: new Date().toISOString() })),
  );
}

export async function loadLedgerAndDlq({ emulators, outputs, dynamo }: TestRelay, { hashKey, ledger, deadLetters }) {
  emulators.secrets.set(outputs.HashKeyArn, hashKey);
  const expiresAt = { N: String(Math.floor(Date.now() / 1000) + 86_400) };
  for (const item of ledger) await dynamo('PutItem', { Item: item.expiresAt ? { ...item, expiresAt } : item });
  for (const { body, attributes } of deadLetters) {
    const MessageAttributes = Object.fromEntries(
      Object.entries(attributes).map(([name, StringValue]) => [name, { DataType: 'String', StringValue }]),
    );
    await emulators.sqs('SendMessage', { QueueUrl: outputs.DlqUrl, MessageBody: body, MessageAttributes });
  }
}
