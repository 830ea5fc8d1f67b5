// Takes the place of the SDK's credential chain in the bundles that hold none of the user's code. Lambda always gives
// credentials through the environment, and the rest of the chain (profiles, SSO, STS) is two fifths of the code that a
// cold start must load.
export { fromEnv as defaultProvider } from '@aws-sdk/credential-provider-env';
