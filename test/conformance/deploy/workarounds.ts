// Every way in which what is deployed on ministack differs from what a user deploys on AWS, each with its reason.
// run_ministack.py also makes two changes to ministack itself.
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ENDPOINTS } from '../../../lib/customerio/endpoints.js';
import { ROOT, tempFile } from '../../support/files.js';
import { ACCOUNT, REGION } from './ministack.js';

const CUSTOMERIO_ORIGINS = Object.values(ENDPOINTS).flatMap(({ track, app }) => [track, app]);

/** Gives the text of a template that ministack can deploy, and whose relay delivers to the simulator. */
export function adaptTemplate(text: string, simulatorOrigin: string): string {
  const template = JSON.parse(text);
  const { Resources } = template;
  const idsOf = (type: RegExp) => Object.keys(Resources).filter((id) => type.test(Resources[id].Type));
  const propertiesOf = (type: RegExp) => idsOf(type).map((id) => Resources[id].Properties);

  // It refuses saved log queries.
  for (const id of idsOf(/Logs::QueryDefinition/)) delete Resources[id];

  // It refuses alarms with metric math.
  for (const alarm of propertiesOf(/CloudWatch::Alarm/).filter(({ Metrics }) => Metrics))
    Object.assign(alarm, { Metrics: undefined, Namespace: 'None', MetricName: 'None', Period: 300, Statistic: 'Sum' });

  // It lacks Athena's managed results, so they go to the bucket that `cdk bootstrap` made.
  for (const { WorkGroupConfiguration } of propertiesOf(/Athena::WorkGroup/))
    WorkGroupConfiguration.ResultConfiguration = { OutputLocation: `s3://cdk-hnb659fds-assets-${ACCOUNT}-${REGION}/` };

  for (const { PolicyDocument } of propertiesOf(/IAM::(Managed)?Policy/)) {
    const { Statement } = PolicyDocument;
    for (const statement of [...Statement]) {
      const actions = [statement.Action].flat();
      // It wants a permission for each batch call of SQS and SNS. On AWS, the single call's permission covers the batch.
      const batches = actions.filter((action) =>
        /:(SendMessage|DeleteMessage|ChangeMessageVisibility|Publish)$/.test(action),
      );
      statement.Action = [...actions, ...batches.map((action) => `${action}Batch`)];
      // It takes a read of one event source mapping for a listing of them.
      if (actions.includes('lambda:GetEventSourceMapping')) statement.Action.push('lambda:ListEventSourceMappings');
      // It checks a call that names only a query against `*`. AWS checks it against the query's workgroup.
      const byQuery = actions.filter((action) => /^athena:(Get|Stop)Query/.test(action));
      if (byQuery.length > 0) Statement.push({ Effect: 'Allow', Action: byQuery, Resource: '*' });
    }
  }

  const secrets = idsOf(/SecretsManager::Secret$/);
  return JSON.stringify(template, (_key, value) => {
    // Its `Ref` of a secret gives the name, where AWS gives the ARN.
    if (secrets.includes(value?.Ref)) return { 'Fn::GetAtt': [value.Ref, 'Id'] };
    // No test may call the real Customer.io.
    return CUSTOMERIO_ORIGINS.includes(value) ? simulatorOrigin : value;
  });
}

/** Its Athena is bare DuckDB, which lacks Trino's functions. So plain models replace the shipped ones, which Trino judges. */
export function replaceShippedModels(config: string): void {
  for (const name of readdirSync(join(ROOT, 'lib/warehouse/models')))
    tempFile(`models/${name}`, 'SELECT * FROM events', dirname(config));
}
