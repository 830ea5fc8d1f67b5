import { npmFolder } from '../judges.js';

export default function install() {
  const SENDER_LIBRARIES = npmFolder('sender-libraries', [
    'stripe@23.4.0',
    'standardwebhooks@1.4.2',
    '@octokit/webhooks-methods@6.0.0',
    '@octokit/webhooks-examples@7.6.1',
    '@shopify/shopify-api@13.1.0',
  ]);
  return { SENDER_LIBRARIES };
}
