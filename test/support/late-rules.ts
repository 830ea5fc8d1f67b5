// Rules that a test can add and take away while its relay runs, as a deployment would, but in no time.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, tempFile, tempFolder } from './files.js';
import { trackingSettings } from './tracking.js';

export function configWithLateRules(settings = {}) {
  const folder = tempFolder();
  const flag = join(folder, 'rules-added');
  const config = tempFile(
    'relay.config.ts',
    `import { existsSync } from 'node:fs';
    import { forward, identify, on, track } from 'smp-relay';
    import { rules } from ${JSON.stringify(join(ROOT, 'test/support/rules.ts'))};
    const late = (type, toActions) => on(type, (event) => (existsSync(${JSON.stringify(flag)}) ? toActions(event) : []));
    export default {
      ...${JSON.stringify({ ...trackingSettings({}, { requestsPerSecond: 1000 }), ...settings })},
      rules: [
        on('browser.track.Application Opened', ({ data }) => data.properties.actions),
        ...rules.filter(({ type }) => type !== 'server.*'),
        ...['server.track.*', 'server.identify'].map((type) => on(type, ({ data }) => forward(data))),
        late('server.alias', ({ data }) => forward(data)),
        late('late.do', ({ data }) => data.actions),
        ...['comment', 'sync.comments'].map((type) => late(type, ({ data }) => [track({ id: data.author }, data.name)])),
        late('review', ({ data }) => [data.author, 't_' + data.reviewer].map((id) => track({ id }, 'reviewed'))),
        on('review', ({ data }) => {
          if (data.throwsEarly && !existsSync(${JSON.stringify(flag)})) throw new Error('not yet');
          return [];
        }),
        late('signup', ({ data }) => [identify({ id: data.author }, { email: data.contact })]),
      ],
    };`,
    folder,
  );
  return {
    config,
    addRules: () => void tempFile('rules-added', '', folder),
    removeRules: () => rmSync(flag, { force: true }),
  };
}
