import type { Answer } from '../../customerio/answers.js';
import { refusalsIn } from '../../customerio/batch.js';
import { callCustomerio, type CustomerioAccess } from '../../customerio/client.js';
import type { Operation } from '../../customerio/operations.js';
import type { Pacer } from '../../customerio/pacer.js';
import { pack } from '../../customerio/packing.js';
import type { Call } from '../../customerio/requests.js';
import type { Budget } from '../budget.js';
import { OUT_OF_TIME, retryAfter, type Failures, type Retrying } from '../outcome.js';
import type { Lane, Cooldowns } from './cooldowns.js';

/** Sends one invocation's requests to Customer.io. Once a request has failed, no more of its kind (its lane) are tried. */
export class Sender {
  private readonly halted = new Map<Lane, Retrying>();
  /** Whether Customer.io refused the credentials, or there were none. */
  unauthorized = false;

  constructor(
    readonly pacer: Pacer,
    readonly cooldowns: Cooldowns,
    private readonly connection: CustomerioAccess,
    private readonly budget: Pick<Budget, 'sendUntil'>,
  ) {}

  /** Why nothing more may be sent on this lane, if that is so. */
  blocked(lane: Lane): Retrying | undefined {
    return (
      this.halted.get(lane) ??
      this.cooldowns.check(lane) ??
      (Date.now() > this.budget.sendUntil ? OUT_OF_TIME : undefined)
    );
  }

  halt(lane: Lane, why: Retrying): Retrying {
    this.halted.set(lane, why);
    return why;
  }

  /** Sends operations in batch requests, and gives those that Customer.io did not accept. */
  async sendOperations(operations: readonly Operation[]): Promise<Failures> {
    const failures: Failures = new Map();

    const sendRequest = async (items: Operation[]): Promise<void> => {
      const failAll = (why: Retrying) => items.forEach((operation) => failures.set(operation, why));
      const answer = await this.send('data', { kind: 'batch', operations: items });
      if ('state' in answer) return failAll(answer);

      const refusals = refusalsIn(answer, items.length);
      if (!refusals) return failAll(this.halt('data', retryAfter(answer)));
      if (refusals === 'unknown') {
        // Customer.io did not say which operation it refused, so halve the request until that one is alone.
        const half = Math.ceil(items.length / 2);
        await sendRequest(items.slice(0, half));
        return sendRequest(items.slice(half));
      }
      for (const [index, { detail, quote }] of refusals) {
        const operation = items[index];
        if (operation)
          failures.set(operation, { state: 'dead', reason: 'refused', detail: `${operation.kind}: ${detail}`, quote });
      }
    };

    for (const request of pack(operations)) await sendRequest(request);
    return failures;
  }

  /** Gives Customer.io's answer, or the reason that the call was not made. */
  send(lane: Lane, call: Call): Promise<Answer | Retrying> {
    return this.pacer.run<Answer | Retrying>(
      async () => {
        const answer = await callCustomerio(call, this.connection);
        if (answer.kind === 'unauthorized' || answer.kind === 'forbidden') this.unauthorized = true;
        if (answer.kind !== 'accepted' && answer.kind !== 'refused') this.halt(lane, retryAfter(answer));
        if (answer.waitSeconds) {
          await this.cooldowns.start(lane, answer.waitSeconds, {
            state: 'retrying',
            reason: 'rate-limited',
            detail: 'Customer.io asked the relay to wait',
          });
        }
        return answer;
      },
      () => this.blocked(lane),
    );
  }
}
