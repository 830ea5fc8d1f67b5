import type { Deployment } from '../deployment/template.js';

interface Statement {
  Effect: 'Allow' | 'Deny';
  Action: string | string[];
  Resource: string | string[];
  Condition?: { 'ForAllValues:StringEquals'?: { 'dynamodb:LeadingKeys'?: string[] } };
}

interface Policy {
  PolicyDocument: { Statement: Statement[] };
  Roles?: string[];
}

/** Says whether IAM would allow a call. The principal is the logical id of a function's role or, for the command, of the operator policy. */
export type Allows = (principal: string, action: string, resource: string, itemKeys?: string[]) => boolean;

function toPattern(globs: string | string[]): RegExp {
  const escaped = [globs].flat().map((glob) => glob.replace(/[.+?^${}()|[\]\\]/g, '\\$&').replaceAll('*', '.*'));
  return new RegExp(`^(${escaped.join('|')})$`);
}

export function readPolicies(deployment: Deployment): Allows {
  const policies = [
    ...deployment.all<Policy>('AWS::IAM::Policy'),
    ...deployment.all<Policy>('AWS::IAM::ManagedPolicy'),
  ];
  const statements = policies.flatMap(({ id, Roles = [id], PolicyDocument }) =>
    PolicyDocument.Statement.map(({ Effect, Action, Resource, Condition }) => ({
      onlyKeys: Condition?.['ForAllValues:StringEquals']?.['dynamodb:LeadingKeys'],
      Roles,
      Effect,
      actions: toPattern(Action),
      resources: toPattern(Resource),
    })),
  );
  return (principal, action, resource, itemKeys = ['']) => {
    const applying = statements.filter(
      ({ Roles, actions, resources, onlyKeys }) =>
        Roles.includes(principal) &&
        actions.test(action) &&
        resources.test(resource) &&
        (!onlyKeys || itemKeys.every((key) => onlyKeys.includes(key))),
    );
    return applying.length > 0 && applying.every(({ Effect }) => Effect === 'Allow');
  };
}
