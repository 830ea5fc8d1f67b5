import { App, Stack } from 'aws-cdk-lib';
import { SmpRelay } from 'smp-relay/cdk';

// The stack's name follows STAGE, so one stage's values can never be deployed to the other's stack.
export const stack = new Stack(new App(), `SmpRelay-${process.env.STAGE}`);
new SmpRelay(stack, 'Relay', { config: 'relay.config.ts' });
