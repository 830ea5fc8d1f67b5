import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { relaysIn, toRelayId } from '../stack/outputs.js';
import { UserError } from '../values/faults.js';
import { limit, type Location } from './connection.js';

export interface StackOptions {
  stack: string;
  relay?: string;
  profile?: string;
  region?: string;
}

/** `askMfaCode` is for a profile with `mfa_serial`. It is called once for all the clients. */
export async function locateStack(
  { stack, relay, profile, region: given }: StackOptions,
  askMfaCode: (serial: string) => Promise<string>,
): Promise<Location> {
  // The AWS CLI and the CDK read AWS_DEFAULT_REGION, though the SDK does not.
  const client = new CloudFormationClient({
    profile,
    region: given ?? (process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || undefined),
  });
  const region = await client.config.region();
  const credentials = defaultProvider({ profile, mfaCodeProvider: askMfaCode, clientConfig: { region, profile } });
  // Get the credentials before any call, so that typing an MFA code does not count against the time limit of that call.
  await credentials();
  const { Stacks: [found] = [] } = await new CloudFormationClient({ region, profile, credentials })
    .send(new DescribeStacksCommand({ StackName: stack }), limit())
    .catch((error: unknown) => {
      const name = error instanceof Error ? error.name : '';
      // The operator policy names one stack, so with it a wrong name or region is a denial.
      if (name.startsWith('AccessDenied'))
        throw new UserError(
          `Your AWS identity lacks the permission cloudformation:DescribeStacks for ${stack} in ${region}; check --stack and --region, or attach the policy in the stack's OperatorPolicyArn output.`,
        );
      if (name !== 'ValidationError') throw error;
      throw new UserError(
        `There is no stack named ${stack} in ${region}; check --stack, --region and --profile, or run "cdk deploy".`,
      );
    });

  const relays = relaysIn(
    Object.fromEntries((found?.Outputs ?? []).map(({ OutputKey = '', OutputValue = '' }) => [OutputKey, OutputValue])),
  );
  const ids = [...relays.keys()];
  if (ids.length === 0)
    throw new UserError(
      `Stack ${stack} in ${region} has no relay among its outputs (its status is ${found?.StackStatus}).`,
    );
  const id = relay === undefined ? (ids.length === 1 ? ids[0] : undefined) : toRelayId(relay);
  const outputs = relays.get(id ?? '');
  if (!outputs) throw new UserError(`Stack ${stack} holds ${ids.join(' and ')}; choose with --relay.`);
  const account = found?.StackId?.split(':')[4];
  return {
    label: `relay ${id} of stack ${stack} in ${region}, account ${account}`,
    local: false,
    outputs,
    aws: { region, profile, credentials },
  };
}
