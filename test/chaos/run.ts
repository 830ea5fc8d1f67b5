import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { json } from '../../lib/local/http.js';
import { encodeCredentials, rotateSigningSecret } from '../../lib/store/secrets/formats.js';
import { configFile, tempFolder } from '../support/files.js';
import { consumerTimeout, resourcesOf, SECRETS, startRelay, type TestRelay } from '../support/relay.js';
import { postAs, SENDER_SECRETS } from '../support/senders.js';
import { writeModels } from '../support/sql.js';
import { postCalls, trackingSettings } from '../support/tracking.js';
import { injectFaults } from './faults.js';
import { runPauses } from './pauses.js';
import { seeded } from './random.js';
import { reconcile } from './reconcile.js';
import { BUCKETS, startSidelines } from './sidelines.js';
import { startStories } from './stories.js';
import { existingPeople, planTraffic, type Planned } from './traffic.js';

const CAP = 80;
const SENDERS = 8;
const POST_ATTEMPTS = 50;
/** After the last post. */
const MAX_STORM_MS = 900_000;

export interface ChaosOptions {
  seed: string;
  events: number;
  /** Breaks these safeguards from outside, to show that the run can fail. */
  sabotage?: ('claim' | 'acknowledgement' | 'order')[];
}

/** The seed fixes the traffic and the draws for faults. Which call meets which draw depends on timing. */
export async function runChaos({ seed, events: size, sabotage }: ChaosOptions) {
  const folder = tempFolder();
  writeModels(folder, { buckets: BUCKETS });
  const settings = {
    ...trackingSettings({}, { requestsPerSecond: 1000 }),
    senders: { stripe: 'stripe', github: 'github' },
    customerio: { requestsPerSecond: CAP },
    delivery: { firstRetrySeconds: 1, batchSize: Math.min(500, Math.ceil(size / 20)) },
    syncs: [{ model: 'buckets', key: 'bucket', every: '1h' }],
  };
  const relay = await startRelay({
    config: configFile(settings, folder),
    secrets: SENDER_SECRETS,
    keepLogs: false,
    editTemplate(template) {
      consumerTimeout(12)(template);
      if (sabotage?.includes('acknowledgement'))
        delete resourcesOf(template, 'AWS::Lambda::EventSourceMapping')[0].properties.FunctionResponseTypes;
    },
  });
  try {
    const { events, posts } = planTraffic(size, seeded(`${seed} traffic`));
    for (const { person } of existingPeople(events))
      relay.simulator.workspace.apply({ type: 'person', action: 'identify', identifiers: person });
    const faults = injectFaults(relay, seeded(`${seed} faults`), size, settings.delivery.batchSize);
    if (sabotage?.includes('claim')) loseIdempotencyRecords(relay);
    if (sabotage?.includes('order')) loseLastWrites(relay);

    const sidelines = sabotage ? undefined : startSidelines(relay, size, events);
    const stories = sabotage ? undefined : startStories(relay);
    await stories?.begin();
    const [answerTimes, paused] = await Promise.all([
      postAll(relay, posts, sidelines?.beginErasure),
      sabotage ? undefined : runPauses(relay, size),
    ]);
    // The storm goes on while the backlog drains, but must end for the last few events to be sure of getting through.
    const stormEnd = Date.now() + Math.min(MAX_STORM_MS, 20_000 + size * 25);
    while ((await relay.depth()) > size / 20 && Date.now() < stormEnd) await sleep(200);
    faults.calm();
    sidelines?.endReplays();
    const backlog = { 'messages still queued when the faults ended': await relay.depth() };
    await relay.drained(120_000 + size * 25);
    const beside = await sidelines?.finish(events);
    const told = await stories?.finish();
    relay.awsEndpoint.intercept = undefined;
    const { violations, totals } = await reconcile(
      relay,
      events.filter(({ kind }) => kind !== 'erased'),
      answerTimes,
      CAP,
    );
    return {
      violations: { ...violations, ...told, ...paused, ...beside?.violations },
      totals: { ...totals, ...backlog, ...beside?.totals },
      faults: faults.counts,
    };
  } finally {
    await relay.stop();
  }
}

/** Posts as a sender would, until each is answered 200, and rotates both secrets on the way. */
async function postAll(relay: TestRelay, posts: Planned[], halfway?: () => void) {
  const { emulators, outputs, simulator } = relay;
  const answerTimes: number[] = [];
  let secret = SECRETS.smp;
  async function post(event: Planned, index: number) {
    const { body, key, sender } = event;
    // GitHub does not sign its id, so a copy may come under another. It must still send nothing twice.
    const id = event.postedAt === undefined ? event.id : `${event.id}_copy`;
    event.postedAt ??= performance.now();
    if (index === Math.floor(posts.length / 2)) halfway?.();
    if (index === Math.floor(posts.length / 3)) {
      emulators.secrets.set(outputs.SmpSecretArn, rotateSigningSecret(secret, 'rotated', 3_600_000));
      secret = 'rotated';
    }
    if (index === Math.floor((posts.length * 2) / 3)) {
      simulator.credentials = { apiKey: 'rotated' };
      await sleep(1000);
      emulators.secrets.set(outputs.CustomerioSecretArn, encodeCredentials(simulator.credentials));
    }
    for (let attempt = 0; attempt < POST_ATTEMPTS; attempt++) {
      const start = performance.now();
      const status = key
        ? (await postCalls(relay, key, Buffer.from(body), { path: '/v1/track' })).status
        : await (sender ? postAs(relay, sender, body, { id }) : relay.post(body, secret));
      if (!key) answerTimes.push(performance.now() - start);
      if (status === 200) return;
      await sleep(200);
    }
    throw new Error(`A webhook was still refused after ${POST_ATTEMPTS} attempts`);
  }
  await pMap(posts, post, { concurrency: SENDERS });
  return answerTimes;
}

/** Every idempotency record seems to be written, and none is stored. */
function loseIdempotencyRecords({ awsEndpoint }: TestRelay) {
  const inner = awsEndpoint.intercept;
  awsEndpoint.intercept = (call, forward) =>
    call.input.Key?.key.S.startsWith('claim#') ? json(200, {}) : inner(call, forward);
}

/** Every last-write time seems to be written, and none is stored. */
function loseLastWrites({ awsEndpoint }: TestRelay) {
  const inner = awsEndpoint.intercept;
  awsEndpoint.intercept = (call, forward) =>
    call.operation === 'BatchWriteItem' && JSON.stringify(call.input).includes('marks#')
      ? json(200, {})
      : inner(call, forward);
}
