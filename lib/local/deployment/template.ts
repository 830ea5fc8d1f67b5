import { isRecord } from '../../values/json.js';

export const REGION = 'us-east-1';
const ACCOUNT = '000000000000';

export interface Template {
  Resources: Record<string, { Type: string; Properties?: Record<string, unknown> }>;
  Outputs: Record<string, { Value: unknown }>;
}

/** What `Ref` gives for a resource, and its attributes. */
export type Created = { Ref: string } & Record<string, string>;

export function arnOf(service: string, resource: string): string {
  return `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;
}

const PSEUDO: Record<string, string> = { 'AWS::Partition': 'aws', 'AWS::Region': REGION, 'AWS::AccountId': ACCOUNT };

/** Reads a template the way CloudFormation would, with local resources in place of real ones. */
export class Deployment {
  constructor(
    private readonly template: Template,
    /** The resources that exist in an emulator, by logical id. A `Ref` to any other resource resolves to its logical id. */
    readonly created = new Map<string, Created>(),
  ) {}

  /** Each resource of a type, with its properties resolved against what has been created so far. */
  all<Properties>(type: string): (Properties & { id: string })[] {
    return Object.entries(this.template.Resources)
      .filter(([, resource]) => resource.Type === type)
      .map(([id, resource]) => ({ ...(this.resolve(resource.Properties) as Properties), id }));
  }

  outputs(): Record<string, string> {
    return Object.fromEntries(
      Object.entries(this.template.Outputs).map(([name, { Value }]) => [name, String(this.resolve(Value))]),
    );
  }

  private resolve(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.resolve(item));
    if (!isRecord(value)) return value;
    if (typeof value.Ref === 'string') return PSEUDO[value.Ref] ?? this.created.get(value.Ref)?.Ref ?? value.Ref;
    if ('Fn::GetAtt' in value) {
      const [id, attribute] = value['Fn::GetAtt'] as [string, string];
      return this.created.get(id)?.[attribute] ?? id;
    }
    if ('Fn::Join' in value) {
      const [separator, parts] = this.resolve(value['Fn::Join']) as [string, string[]];
      return parts.join(separator);
    }
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, this.resolve(child)]));
  }
}
