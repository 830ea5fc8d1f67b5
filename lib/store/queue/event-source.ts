// The event source mapping is what makes Lambda poll the queue and invoke the consumer.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  GetEventSourceMappingCommand,
  LambdaClient,
  UpdateEventSourceMappingCommand,
  type LambdaClientConfig,
} from '@aws-sdk/client-lambda';
import { transport, type Limit } from '../aws.js';

export interface EventSource {
  client: LambdaClient;
  id: string;
  limit: Limit;
}

const POLL_MS = 500;

export function createLambdaClient(config: LambdaClientConfig = {}): LambdaClient {
  return new LambdaClient({ ...transport(), ...config });
}

/** Asks Lambda to start or stop polling, unless it is changing the mapping already. Gives the state from before. */
export async function requestState({ client, id: UUID, limit }: EventSource, Enabled: boolean): Promise<string> {
  const { State = '' } = await client.send(new GetEventSourceMappingCommand({ UUID }), limit());
  if (State !== (Enabled ? 'Disabled' : 'Enabled')) return State;
  try {
    await client.send(new UpdateEventSourceMappingCommand({ UUID, Enabled }), limit());
  } catch (error) {
    // Someone else has just begun a change.
    if (!(error instanceof Error && error.name === 'ResourceInUseException')) throw error;
  }
  return State;
}

/** Starts or stops polling, and waits until Lambda has done so. Resolves to false if that has not happened by `until`. */
export async function reachState(source: EventSource, enabled: boolean, until: number): Promise<boolean> {
  while ((await requestState(source, enabled)) !== (enabled ? 'Enabled' : 'Disabled')) {
    if (Date.now() > until) return false;
    await sleep(POLL_MS);
  }
  return true;
}
