#!/usr/bin/env bash
# Installs the package into an empty folder and uses it as a newcomer would.
# Usage: scripts/try-package.sh [tarball or git URL]. With no argument it packs this checkout.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export AWS_EC2_METADATA_DISABLED=true CDK_DISABLE_CLI_TELEMETRY=true CDK_DISABLE_VERSION_CHECK=true

package=${1:-}
if [ -z "$package" ]; then
  npm pack --silent --pack-destination "$work" >/dev/null
  package=$(echo "$work"/*.tgz)
fi

mkdir "$work/app"
cd "$work/app"
npm install --prefix . --loglevel error "$package"
npx smp-relay init
npm install --loglevel error
npx tsc
npx smp-relay demo
node node_modules/.bin/smp-relay demo --inspect --no-open >inspector.log &
until link=$(grep -o 'http://[0-9.:]*' inspector.log); do kill -0 $! && sleep 0.5 || exit 1; done
served=$(node -p "fetch('$link/app.js').then(({ status }) => console.log(status)), ''" || true)
kill $! && wait
grep -q 200 <<<"$served"
if [ -e node_modules/smp-relay/test ] || [ -e node_modules/smp-relay/dist/test ]; then
  echo 'The package ships its tests.' >&2
  exit 1
fi

# Jest cannot require an ES module, whichever Node it runs on.
node --no-experimental-require-module -e "require('smp-relay'); require('smp-relay/cdk')"

# The construct and its types, in an app of each kind.
for type in commonjs module; do
  npm pkg set "type=$type"
  npx tsc --module node16
  sed -n '/^## Testing rules/,$p' node_modules/smp-relay/docs/rules.md | sed -n '/^```ts/,/^```$/{/^```/!p}' >rules.test.ts
  npx tsx --test --test-reporter tap rules.test.ts | grep '^# pass 1$'
  rm -rf cdk.out rules.test.ts
  npx cdk synth --no-notices 2>synth.log >/dev/null || { cat synth.log >&2 && exit 1; }
  if grep 'feature flags' synth.log; then exit 1; fi
  grep -q RelayWebhookUrl cdk.out/SmpRelay.template.json
  echo "The package works in a CDK app of type $type."
done
