import type { Message } from '../../customerio/messages.js';
import type { Operation } from '../../customerio/operations.js';
import type { ActionState } from '../../store/archive/actions.js';
import type { Identifier } from '../../values/identifiers.js';
import type { Sendable } from '../2-plan/plan.js';
import type { Job } from '../job.js';

export interface ActionLine {
  state: ActionState;
  text: string;
}

/** A line for each thing that a run had to send, for `dev` to print. An operation is described as it was sent. */
export function describeRun({ plan, results, sentAs }: Job): ActionLine[] {
  const line = (item: Sendable, words: (string | number | false | undefined)[]) => ({
    state: results.get(item) ?? 'failed',
    text: words.filter(Boolean).join(' '),
  });
  return [
    ...plan.operations.map((operation) => line(operation, operationWords(sentAs.get(operation) ?? operation))),
    ...plan.messages.map((message) => line(message, messageWords(message))),
    ...plan.publications.map((each) => line(each, ['publish', each.message.name, JSON.stringify(each.message.data)])),
  ];
}

const who = (person?: Identifier) => person && `${person.kind}:${person.value}`;
const json = (value?: object) => value && Object.keys(value).length > 0 && JSON.stringify(value);

function operationWords({ kind, person, secondary, object, device, name, attributes }: Operation) {
  const reference = object && `${object.object_type_id}/${object.object_id}`;
  return [kind, who(person), who(secondary), reference, name, json(device), json(attributes)];
}

function messageWords(message: Message) {
  const recipient = message.person ? (message.to?.value ?? who(message.person)) : 'its audience';
  return [message.channel, message.template, 'to', recipient, json(message.data)];
}
