import { App, Stack } from 'aws-cdk-lib';
import { SlackChannelConfiguration } from 'aws-cdk-lib/aws-chatbot';
import { ManagedPolicy } from 'aws-cdk-lib/aws-iam';
import { SmpRelay } from 'smp-relay/cdk';

export const stack = new Stack(new App(), 'SmpRelay');
const relay = new SmpRelay(stack, 'Relay', { config: 'relay.config.ts' });

new SlackChannelConfiguration(stack, 'Slack', {
  slackChannelConfigurationName: 'smp-relay-alarms',
  slackWorkspaceId: 'T0123456789',
  slackChannelId: 'C0123456789',
  notificationTopics: [relay.alarmTopic],
  // This limits what the channel's members could ever run from Slack. The default is AdministratorAccess.
  guardrailPolicies: [ManagedPolicy.fromAwsManagedPolicyName('CloudWatchReadOnlyAccess')],
});
