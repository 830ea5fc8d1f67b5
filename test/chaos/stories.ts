// Short stories whose steps must come in a set order, unlike the shuffled traffic. Each begins under the faults.
import { setTimeout as sleep } from 'node:timers/promises';
import { deletePerson, identify, track, unsubscribe } from 'smp-relay';
import { json } from '../../lib/local/http.js';
import { planReplay } from '../../lib/operator/archive/replay.js';
import { dropDead } from '../../lib/operator/dlq/change.js';
import { at, doing } from '../support/events.js';
import { SECRETS, type TestRelay } from '../support/relay.js';
import { APPLY_MS } from './faults.js';

const [leaves, closes, returns, rejoins, stays] = ['leaves', 'closes', 'returns', 'rejoins', 'stays'].map((id) => ({
  id,
}));

export function startStories(relay: TestRelay) {
  const { simulator, poller } = relay;
  const heldFor = ({ id }) => simulator.workspace.people.get(`id:${id}`)?.attributes;
  const setInCustomerio = (identifiers, attributes) =>
    simulator.workspace.apply({ type: 'person', action: 'identify', identifiers, attributes });
  const named = (name: string, event) => ({ ...event, id: `story_${name}` });
  const optOut = named('opt-out', at(60, doing(identify(rejoins, { unsubscribed: true }))));
  const doomedDelete = named('doomed', at(60, doing(deletePerson(stays))));
  async function post(event, secret = SECRETS.smp) {
    while ((await relay.post(event, secret)) !== 200) await sleep(200);
    await sleep(2);
  }

  // Customer.io fails on one delete for so long that its event expires.
  const inner = simulator.interfere;
  let isDoomed = true;
  simulator.interfere = (request, apply) =>
    isDoomed && request.body.batch?.some(({ identifiers }) => identifiers?.id === stays.id)
      ? json(503, {})
      : inner(request, apply);
  poller.editRecord = (record) => {
    if (record.body.includes(doomedDelete.id)) record.attributes.SentTimestamp = '0';
  };

  return {
    async begin() {
      setInCustomerio(stays, { plan: 'pro' });
      await post(named('ahead', at(-5 * 3600, doing(identify(leaves, { unsubscribed: false }), identify(closes, {})))));
      await post(optOut);
      await post(doomedDelete);
    },

    /** For when the faults have ended and the queue is empty. By then the signing secret has been rotated. */
    async finish() {
      await dropDead(relay.stores, { id: [doomedDelete.id] });
      isDoomed = false;
      setInCustomerio(rejoins, { unsubscribed: false });
      await (await planReplay(relay.stores, { id: [optOut.id] })).run();
      await post(named('now', doing(unsubscribe(leaves), deletePerson(closes), track(stays, 'page view'))), 'rotated');
      await relay.drained();

      // A delete and a new registration, in consecutive batches. Customer.io is slow with the first and quick with the second.
      simulator.applyDelayMs = ({ action }) => (action === 'delete' ? APPLY_MS - 1 : 0);
      const { mapping } = poller;
      poller.mapping = { ...mapping, BatchSize: 1 };
      await post(named('delete', doing(deletePerson(returns))), 'rotated');
      await relay.drained();
      await post(named('return', doing(identify(returns, { again: true }))), 'rotated');
      await relay.drained();
      poller.mapping = mapping;

      return {
        'opt-outs and deletes outranked by a time in the future':
          Number(!heldFor(leaves)?.unsubscribed) + Number(!!heldFor(closes)),
        'opt-outs that a replay sent unasked': Number(heldFor(rejoins).unsubscribed),
        'dropped deletes that were sent': Number(!heldFor(stays)?.plan),
        'registrations wiped by the delete before them': Number(!heldFor(returns)),
      };
    },
  };
}
