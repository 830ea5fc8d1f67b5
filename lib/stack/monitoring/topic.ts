import { Stack } from 'aws-cdk-lib';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { Construct } from 'constructs';

/** The topic is not encrypted, because CloudWatch cannot publish under the AWS-managed key, and an alarm holds no personal data. */
export function createAlarmTopic(scope: Construct, emails: readonly string[]): Topic {
  const topic = new Topic(scope, 'AlarmTopic', { enforceSSL: true });
  // enforceSSL replaces the default policy with one that only denies, which would shut CloudWatch out.
  topic.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
      actions: ['sns:Publish'],
      resources: [topic.topicArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  );
  for (const email of new Set(emails)) topic.addSubscription(new EmailSubscription(email));
  return topic;
}
