import '../support/offline.js';
import { cpus } from 'node:os';
import { table } from '../../lib/cli/terminal.js';
import { synthesize } from '../../lib/local/deployment/synth.js';
import { LAST_RELEASE } from '../conformance/deploy/install.js';
import { unique } from '../support/events.js';
import { removeFolders, tempFolder } from '../support/files.js';
import { aCall } from '../support/tracking.js';
import { readArchive } from './archive.js';
import { requireRedis } from './baseline.js';
import { costPerMillion, hourlySyncCost, idleCost } from './cost.js';
import { drainBesideLastRelease } from './last-release.js';
import { receiverBundle, trackingAnswers, webhookAnswers, webhookToCustomerio } from './latency.js';
import { dlqReplayMemory, importMemory } from './memory.js';
import { sessionsOver, syncOf } from './sql.js';
import { besideCostlyCalls, THROTTLE } from './stranger.js';
import { drain, drainBesideBaseline, importPeople, projects, requestRate, singleEventRate } from './throughput.js';
import { CAP, percentile, tasks } from './workload.js';

type Row = [measure: string, result: string, target?: string, met?: boolean];

const whole = (value: number) => Math.round(value).toLocaleString('en-US');
const total = (parts) => parts.reduce((sum, [, dollars]) => sum + dollars, 0);
const dollars = (parts) =>
  `$${total(parts).toFixed(2)} (${parts.map(([name, amount]) => `${name} ${amount.toFixed(2)}`).join(', ')})`;

const MEASURES: Record<string, () => Promise<Row[]>> = {
  async baseline() {
    const rounds = await drainBesideBaseline(10_000, 5);
    const median = (values: number[]) => percentile(values, 0.5);
    function compare(measure: string, key: string, most?: number): Row {
      const ratios = rounds.map(({ relay, baseline }) => relay[key] / baseline[key]);
      const [ours, theirs] = ['relay', 'baseline'].map((which) =>
        whole(median(rounds.map((round) => round[which][key]))),
      );
      const range = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;
      return [
        measure,
        `${median(ratios).toFixed(2)}× (${range}); ${ours} against ${theirs}`,
        most && `${most}×`,
        median(ratios) <= most,
      ];
    }
    return [
      compare('Operations in each request, against the baseline', 'operationsPerRequest'),
      compare('Events a second', 'rate'),
      compare("The workers' CPU for each event, in µs", 'workersUs', 3),
      compare("The emulators' or Redis's CPU for each event, in µs", 'servicesUs'),
    ];
  },
  async drain() {
    // V8 goes on compiling for some 20,000 events, so the small backlog's time is taken after the large one.
    const [first, large, small] = await drain([5000, 50_000, 5000]);
    const [objects] = await drain([50_000], projects);
    const spread = Math.max(small.rate, large.rate) / Math.min(small.rate, large.rate);
    return [
      ['Drain 50,000 events', `${whole(large.rate)} a second`],
      ['Drain 50,000 that each write an object', `${whole(objects.rate)} a second`],
      [
        'Time per event, 5,000 and 50,000',
        `${spread.toFixed(2)}× (${whole(1e6 / small.rate)} and ${whole(1e6 / large.rate)} µs)`,
        '1.3×',
        spread <= 1.3,
      ],
      [
        'Consumer memory, 5,000 and 50,000',
        `${whole(first.peakMb)} and ${whole(large.peakMb)} MB`,
        'flat, under 256 MB',
        large.peakMb < Math.min(256, first.peakMb * 1.2),
      ],
    ];
  },
  async release() {
    const { now, released } = await drainBesideLastRelease(50_000);
    const result = `${(now / released).toFixed(2)}× (${whole(now)} against ${whole(released)} a second)`;
    return [[`Drain 50,000 events, against ${LAST_RELEASE}`, result, '0.9×', now / released >= 0.9]];
  },
  async import() {
    return [['Import 20,000 people', `${whole(await importPeople(20_000))} a second`]];
  },
  async rate() {
    const { busiest, average } = await requestRate(3000);
    const single = await singleEventRate(200, 10);
    return [
      [
        'Requests a second, cap of 80',
        `${busiest} at most, ${((100 * average) / CAP).toFixed(1)}% on average`,
        '80; 90%',
        busiest <= CAP && average >= 0.9 * CAP,
      ],
      [
        'The same, cap of 10 and batchSize 1',
        `${single.busiest} at most, ${(10 * single.average).toFixed(1)}% on average`,
        '10; 90%',
        single.busiest <= 10 && single.average >= 9,
      ],
    ];
  },
  async webhooks() {
    const { ramp, shared, alone } = await webhookAnswers();
    const flood = (measure: string, { p99, errors, rate }): Row => [
      measure,
      `p99 ${whole(p99)} ms, ${errors} errors, ${whole(rate)} a second reached`,
      '500 ms',
      p99 < 500 && errors === 0 && rate >= 790,
    ];
    return [
      [
        'Answers, 10 to 80 a second',
        `p99 ${whole(ramp.p99)} ms, ${ramp.errors} errors`,
        '100 ms',
        ramp.p99 < 100 && ramp.errors === 0,
      ],
      flood('Answers, 800 a second, receiver alone', alone),
      flood('The same, with the consumer running', shared),
    ];
  },
  async tracking() {
    const { cold, warm } = await trackingAnswers();
    const answers = ({ p99, errors, rate }) =>
      `p99 ${whole(p99)} ms, ${errors} errors, ${whole(rate)} a second reached`;
    const calls = () =>
      Array.from({ length: 3000 }, () => aCall('track', { event: 'Order Paid', userId: unique('user') }));
    return [
      ['Tracking answers, 200 a second', answers(warm), '100 ms', warm.p99 < 100 && warm.errors === 0],
      ['The same, in the first 20 s after a start', answers(cold)],
      ['A million calls, each in its own request', dollars(await costPerMillion(calls(), 750, 1))],
      ['A million calls, in batches of 15', dollars(await costPerMillion(calls(), 750, 15))],
    ];
  },
  async stranger() {
    const { quiet, flooded, requests, admitted } = await besideCostlyCalls(Number(process.env.BENCH_SECONDS ?? 30));
    const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;
    return [
      [
        "SMP's slowest event, beside a stranger's costliest calls",
        `${seconds(flooded)} against ${seconds(quiet)} when quiet; ${whole(requests)} requests a second, ${whole(admitted)} admitted`,
        'within 2 s',
        flooded - quiet <= 2000 && requests >= 0.95 * THROTTLE,
      ],
    ];
  },
  async latency() {
    const p95 = await webhookToCustomerio(100);
    return [['Webhook to Customer.io, batchSize 10', `p95 ${whole(p95)} ms`, '250 ms', p95 < 250]];
  },
  async bundle() {
    const { kilobytes, loadRatio } = await receiverBundle();
    return [
      [
        'Receiver bundle, and its load time',
        `${whole(kilobytes)} KB, ${loadRatio.toFixed(2)}× empty Node`,
        '450 KB; 2×',
        kilobytes < 450 && loadRatio <= 2,
      ],
    ];
  },
  async memory() {
    const [imported, replayed] = [await importMemory(1_000_000), await dlqReplayMemory(50_000)];
    const used = ({ peakMb, seconds }) => `${whole(peakMb)} MB, ${whole(seconds)} s`;
    return [
      ['The command, importing 1,000,000 rows', used(imported), '300 MB', imported.peakMb < 300],
      ['The command, replaying 50,000 dead', used(replayed)],
    ];
  },
  async archive() {
    const [light, million] = [await readArchive(200 * 90, 1), await readArchive(1_000_000, 500)];
    const targets = { 'events list': 2, report: 5, 'replay --id': 5, erase: 5 };
    const used = ({ seconds, peakMb }) => `${seconds.toFixed(1)} s, ${whole(peakMb)} MB`;
    return [
      ...Object.entries(light).map(([name, result]): Row => [
        `${name}, 200 events a day`,
        used(result),
        targets[name] && `${targets[name]} s`,
        result.seconds < targets[name],
      ]),
      ...Object.entries(million).map(([name, result]): Row => {
        const quick = ['events list', 'events show', 'replay --id', 'inspect'].includes(name);
        return [
          `${name}, a million events`,
          used(result),
          quick ? '2 s; 300 MB' : '300 MB',
          result.peakMb < 300 && (!quick || result.seconds < 2),
        ];
      }),
    ];
  },
  async sql() {
    const [{ seconds, bare }, { runs, peakMb, scannedBytes }] = [await sessionsOver(1_000_000), await syncOf(100_000)];
    return [
      [
        'Sessions over a million events',
        `${(seconds / bare).toFixed(2)}× (${seconds.toFixed(1)} against ${bare.toFixed(1)} s)`,
        '2×',
        seconds <= 2 * bare,
      ],
      [
        'A sync of 100,000 rows, and again',
        `${whole(peakMb)} MB; ${runs.map(whole).join(' and ')} s`,
        '512 MB',
        peakMb < 512,
      ],
      ['That sync each hour, for a month', dollars(hourlySyncCost(100_000, scannedBytes, runs[1]))],
    ];
  },
  async cost() {
    const full = await costPerMillion([...tasks(3000)], 1000);
    const objects = await costPerMillion([...projects(3000, { activity: false })], 1000);
    return [
      ['A million events, in full batches', dollars(full), '$4', total(full) <= 4],
      ['The same, each writing an object', dollars(objects), '$4', total(objects) <= 4],
      ['The same, with an object and a person', dollars(await costPerMillion([...projects(3000)], 1000))],
      ['The same, arriving one by one', dollars(await costPerMillion([...tasks(15)], 1))],
      ['An idle month', dollars(idleCost(synthesize('relay.config.ts', tempFolder())))],
    ];
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(MEASURES);
if (!chosen.every((name) => name in MEASURES)) throw new Error(`Choose from: ${Object.keys(MEASURES).join(' ')}`);
if (chosen.includes('baseline')) requireRedis();

const rows: Row[] = [];
for (const name of chosen) {
  console.error(`Measuring ${name}...`);
  rows.push(...(await MEASURES[name]().finally(removeFolders)));
}
console.log(`\nOn emulators and loopback; ${cpus().length} × ${cpus()[0].model}, Node ${process.version}.\n`);
console.log(
  table([
    ['Measure', '', 'Target', 'Result'],
    ...rows.map(([measure, result, target, met]) => [measure, target && (met ? 'met' : 'MISSED'), target, result]),
  ]),
);
