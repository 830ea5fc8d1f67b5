import { Stack, Validations } from 'aws-cdk-lib';
import type { IConstruct } from 'constructs';

/** Tells cdk-nag why one of its AWS Solutions rules does not apply. */
export function acknowledge(construct: IConstruct, rule: string, reason: string): void {
  Validations.of(construct).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}

/** Tells cdk-nag why a policy names a resource whose ARN has a `*` in it. */
export function acknowledgeWildcard(construct: IConstruct, arn: string, reason: string): void {
  acknowledge(construct, `IAM5[Resource::${asNagWrites(Stack.of(construct).resolve(arn) as Expression)}]`, reason);
}

type Expression = string | { Ref?: string; 'Fn::GetAtt'?: string[]; 'Fn::Join'?: [string, Expression[]] };

/** cdk-nag names a finding by its ARN, with each reference in angle brackets: `<Archive.Arn>/events/*`. */
function asNagWrites(expression: Expression): string {
  if (typeof expression === 'string') return expression;
  const { Ref, 'Fn::GetAtt': attribute, 'Fn::Join': join } = expression;
  return join ? join[1].map(asNagWrites).join(join[0]) : `<${Ref ?? attribute?.join('.')}>`;
}
