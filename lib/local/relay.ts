import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ENDPOINTS } from '../customerio/endpoints.js';
import { openConnection, type Connection } from '../operator/connection.js';
import { routeOf } from '../sources/source.js';
import { relaysIn, ruleSecretsIn, sendersIn, type Outputs } from '../stack/outputs.js';
import { encodeCredentials, encodeRuleSecret, rotateSigningSecret } from '../store/secrets/formats.js';
import { durationOf } from '../values/dates.js';
import { locateLocal, type LocalAddress } from './address.js';
import { LocalAthena } from './athena/athena.js';
import { configureQueues, createCatalogAndSecrets, startEmulators, type Emulators } from './aws/emulators.js';
import { startAwsEndpoint, type AwsEndpoint } from './aws/endpoint.js';
import { readPolicies, type Allows } from './aws/policies.js';
import type { LocalSecrets } from './deployment/initial-secrets.js';
import { synthesize } from './deployment/synth.js';
import { Deployment } from './deployment/template.js';
import { readRoutes, startApiGateway } from './lambda/api-gateway.js';
import { invoke, readFunctions, type Functions } from './lambda/from-template.js';
import { Poller, POLLER_ACTIONS, type Mapping } from './lambda/poller.js';
import { LocalFunction } from './lambda/pool.js';
import { Simulator } from './simulator/simulator.js';

export interface LocalOptions {
  config: string;
  secrets: LocalSecrets;
  port?: number;
  /** One origin for both of Customer.io's APIs, or `live` for the real ones. By default, the simulator. */
  customerio?: string;
  /** Called with each line that a function logs. */
  onLog?: (line: string) => void;
  /** Has the consumer also log what each delivered event sent to Customer.io. */
  showSent?: boolean;
  /** Called with each line of the API's access log. */
  onAccess?: (line: string) => void;
  synthesize?: typeof synthesize;
}

export interface LocalRelay extends LocalAddress {
  simulator: Simulator;
  emulators: Emulators;
  awsEndpoint: AwsEndpoint;
  poller: Poller;
  receiver: LocalFunction;
  collector?: LocalFunction;
  consumer: LocalFunction;
  scheduler: LocalFunction;
  /** Deploys the config afresh, and keeps all that is stored. Rejects, and changes nothing, if the config is broken. */
  reload: () => Promise<void>;
  /** A connection like the one that a command opens with `--local`. */
  connection: Connection;
  stop: () => Promise<void>;
}

/** Runs the synthesized stack on this machine. Its port opens last, when all else is ready. */
export async function startLocalRelay(options: LocalOptions): Promise<LocalRelay> {
  const undo: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    for (const step of undo.splice(0).reverse()) await step();
  }
  try {
    return { ...(await start(options, undo)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function start(options: LocalOptions, undo: (() => unknown)[]): Promise<Omit<LocalRelay, 'stop'>> {
  const { secrets, onLog = () => undefined } = options;
  const opened = <Server extends { close(): unknown }>(server: Server) => (undo.push(() => server.close()), server);
  const folder = mkdtempSync(join(tmpdir(), 'smp-relay-'));
  undo.push(() => rmSync(folder, { recursive: true, force: true }));
  function synthesizeAnew() {
    // The CDK caches an asset by its path and would not notice new code there, so each synthesis gets a new folder.
    const outdir = mkdtempSync(join(folder, 'out-'));
    return { outdir, template: (options.synthesize ?? synthesize)(options.config, outdir) };
  }

  const { outdir, template } = synthesizeAnew();
  const deployment = new Deployment(template);
  const emulators = opened(await startEmulators(deployment));
  let allows = readPolicies(deployment);
  let current = deployment;
  const athena: LocalAthena = opened(
    new LocalAthena(() => ({ deployment: current, allows, awsOrigin: awsEndpoint.origin })),
  );
  const awsEndpoint = opened(
    await startAwsEndpoint(emulators, (...asked) => allows(...asked), {
      workgroup: () => outputs.Workgroup,
      athena: (call) => athena.handle(call),
      lambda: ({ operation, input }) => (operation === 'Invoke' ? invoke(functions, input) : poller.handle(input)),
    }),
  );
  const deployed = only(relaysIn(deployment.outputs()).values());
  storeSecrets(secrets, deployed, emulators);

  const simulator = new Simulator(secrets.customerio ?? { apiKey: 'unset' }, deployed.CustomerioRegion);
  const customerio = options.customerio ?? opened(await simulator.listen()).origin;
  const realOrigins = Object.values(ENDPOINTS).flatMap(({ track, app }) => [track, app]);
  const localize = (value: string) => (customerio !== 'live' && realOrigins.includes(value) ? customerio : value);

  const host = { awsOrigin: awsEndpoint.origin, localize, onLog, showSent: options.showSent };
  const specs = readFunctions(deployment, { ...host, outdir });
  const functions: Functions = new Map(
    Array.from(specs, ([id, { spec, role }]) => [id, { lambda: new LocalFunction(spec), role }]),
  );
  const { poller, consumer } = createPoller(deployment, functions, allows, emulators);
  const routes = readRoutes(deployment, functions);
  const receiver = only([routes.find(({ key }) => key === `POST ${routeOf('smp')}`)?.lambda]);
  const { scheduler, timer } = startSchedule(deployment, functions);
  // The poller's stop is not awaited, since it would wait for a long poll. Closing the emulators ends that poll.
  undo.push(
    () => (
      clearInterval(timer),
      void poller.stop(),
      Promise.all(Array.from(functions.values(), ({ lambda }) => lambda.stop()))
    ),
  );
  await Promise.all(
    Array.from(new Set([consumer, ...routes.flatMap(({ lambda }) => lambda ?? [])]), (lambda) => lambda.warm()),
  );
  poller.start();

  const api = opened(await startApiGateway(deployment, routes, options));
  deployment.created.set(only(deployment.all<object>('AWS::ApiGatewayV2::Api')).id, {
    Ref: 'local',
    ApiEndpoint: api.origin,
  });
  function outputsOf(source: Deployment): Outputs {
    const entries = Object.entries(only(relaysIn(source.outputs()).values()));
    return Object.fromEntries(entries.map(([key, value]) => [key, value && localize(value)])) as Outputs;
  }
  const outputs: Outputs = outputsOf(deployment);

  async function reload(): Promise<void> {
    const next = synthesizeAnew();
    const redeployed = new Deployment(next.template, deployment.created);
    createCatalogAndSecrets(redeployed, emulators);
    const nextOutputs = outputsOf(redeployed);
    storeSecrets({ forRules: secrets.forRules, forSender: secrets.forSender }, nextOutputs, emulators);
    const sendersChanged = nextOutputs.Senders !== outputs.Senders;
    const updates = Array.from(
      readFunctions(redeployed, { ...host, outdir: next.outdir }),
      async ([id, { spec, role }]) => {
        const lambda = functions.get(id)?.lambda ?? new LocalFunction(spec);
        functions.set(id, { lambda, role });
        if (lambda !== receiver || sendersChanged) await lambda.update(spec);
      },
    );
    await Promise.all(updates);
    await configureQueues(redeployed, emulators);
    await poller.update(only(redeployed.all<Mapping>('AWS::Lambda::EventSourceMapping')));
    [current, allows] = [redeployed, readPolicies(redeployed)];
    routes.splice(0, Infinity, ...readRoutes(redeployed, functions));
    if (!outputs.TrackingSecretArn) storeSecrets({ tracking: secrets.tracking }, nextOutputs, emulators);
    if (nextOutputs.CustomerioRegion !== outputs.CustomerioRegion)
      simulator.region = simulator.calledAs = nextOutputs.CustomerioRegion;
    Object.assign(outputs, nextOutputs);
  }

  const address = { awsOrigin: awsEndpoint.origin, principal: outputs.OperatorPolicyArn, outputs };
  return {
    ...address,
    connection: openConnection(locateLocal(address)),
    simulator,
    emulators,
    awsEndpoint,
    poller,
    receiver,
    collector: routes.find(({ lambda }) => lambda !== receiver)?.lambda,
    consumer,
    scheduler,
    reload,
  };
}

/** Runs compaction on its schedule, which is the one rule with no input. Locally, a sync runs only through the `sync` command. */
function startSchedule(deployment: Deployment, functions: Functions) {
  const rules = deployment.all<{ ScheduleExpression: string; Targets: { Arn: string; Input?: string }[] }>(
    'AWS::Events::Rule',
  );
  const rule = only(rules.filter(({ Targets }) => !Targets[0]?.Input));
  const every = durationOf(rule.ScheduleExpression.replace(/^rate\((\d+) (\w).*/, '$1$2'));
  const { lambda } = only(rule.Targets.map(({ Arn }) => functions.get(Arn)));
  if (!every) throw new Error(`Local mode cannot run the schedule ${rule.ScheduleExpression}.`);
  // A failure is in the function's log.
  const timer = setInterval(() => void lambda.invoke({}).catch(() => undefined), every);
  return { scheduler: lambda, timer };
}

function storeSecrets(
  { smp, reports, tracking, customerio, forSender, forRules = {} }: LocalSecrets,
  outputs: Outputs,
  { secrets }: Emulators,
): void {
  if (smp) secrets.set(outputs.SmpSecretArn, rotateSigningSecret('', smp, 0));
  if (reports) secrets.set(outputs.ReportsSecretArn, rotateSigningSecret('', reports, 0));
  if (tracking && outputs.TrackingSecretArn)
    secrets.set(outputs.TrackingSecretArn, rotateSigningSecret('', tracking, 0));
  if (customerio) secrets.set(outputs.CustomerioSecretArn, encodeCredentials(customerio));
  // After a reload, a value that `secrets set` stored must stay.
  for (const [name, { secretArn }] of sendersIn(outputs)) {
    const value = forSender?.(name);
    if (value && !secrets.has(secretArn)) secrets.set(secretArn, rotateSigningSecret('', value, 0));
  }
  for (const [name, arn] of ruleSecretsIn(outputs)) {
    const value = forRules[name]?.trim();
    if (value && !secrets.has(arn)) secrets.set(arn, encodeRuleSecret(value));
  }
}

function createPoller(deployment: Deployment, functions: Functions, allows: Allows, { sqs }: Emulators) {
  const mapping = only(deployment.all<Mapping>('AWS::Lambda::EventSourceMapping'));
  const { lambda, role } = only([functions.get(mapping.FunctionName)]);
  const missing = POLLER_ACTIONS.filter((action) => !allows(role, action, mapping.EventSourceArn));
  if (missing.length > 0)
    throw new Error(`Lambda would refuse the event source: the consumer's role lacks ${missing.join(', ')}.`);
  const queue = only([...deployment.created.values()].filter(({ Arn }) => Arn === mapping.EventSourceArn));
  return { poller: new Poller(mapping, queue.Ref, lambda, sqs), consumer: lambda };
}

function only<Value>(values: Iterable<Value | undefined>): Value {
  const [first, ...others] = values;
  if (first === undefined || others.length > 0) throw new Error('The template does not describe exactly one relay.');
  return first;
}
