import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { loadConfig } from '../../stack/bundling/load-config.js';
import { modelFiles, modelsFolder } from '../../stack/bundling/load-models.js';

const POLL_MS = 200;

/**
 * Calls `reload` after each change, and then `onDone`, with the fault if there is one. Returns a function that stops
 * watching.
 */
type StartWatching = (reload: () => Promise<void>, onDone: (fault?: unknown) => void) => () => void;

/**
 * Loads the config, and notes the state of its file, its imports and the models, so that a change counts even if it is
 * saved before watching starts. `onWarning` is given the config's warnings each time that it loads. The files are
 * polled, which also works for editors that save by replacing a file.
 */
export function prepareWatch(config: string, onWarning: (text: string) => void): StartWatching {
  const seen = new Map<string, string>();
  let [busy, broken] = [false, false];
  function stateOf(path: string): string {
    const stats = statSync(path, { throwIfNoEntry: false });
    return `${stats?.mtimeMs} ${stats?.size}`;
  }
  const watch = (paths: string[]) => paths.forEach((path) => seen.has(path) || seen.set(path, stateOf(path)));
  const models = modelsFolder(config);
  watch([resolve(config), models, ...modelFiles(models)]);
  const load = () => loadConfig(config, watch).warnings().forEach(onWarning);
  load();

  let folders = '';
  async function check(reload: () => Promise<void>, onDone: (fault?: unknown) => void): Promise<void> {
    const changed = [...seen].filter(([path, state]) => stateOf(path) !== state);
    // A broken config may import a file that does not exist yet, so watch the folders too, to notice when it is created.
    const [before, now] = [folders, Array.from(seen.keys(), (path) => stateOf(dirname(path))).join()];
    folders = now;
    if (changed.length === 0 && !(broken && now !== before)) return;
    for (const [path] of changed) seen.set(path, stateOf(path));
    try {
      watch(modelFiles(models));
      load();
      await reload();
      broken = false;
      onDone();
    } catch (fault) {
      broken = true;
      onDone(fault);
    }
  }
  return (reload, onDone) => {
    const timer = setInterval(() => {
      if (busy) return;
      busy = true;
      void check(reload, onDone).finally(() => (busy = false));
    }, POLL_MS);
    return () => clearInterval(timer);
  };
}
