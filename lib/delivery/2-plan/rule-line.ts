import { existsSync } from 'node:fs';
import { SourceMap, type SourceMapPayload, type SourceMapping } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Source maps, by the file name that appears in stack traces. A map is read and parsed only once a rule has thrown. */
const maps = new Map<string, SourceMap | (() => string)>();

/** Registers a bundle's source map. The map must name only the user's own files, so that the relay's frames are skipped. */
export function useSourceMap(file: string, read: () => string): void {
  maps.set(file, read);
}

/** Where in the user's files an error was thrown, such as `relay.config.ts:17`. */
export function lineOf(error: unknown): string | undefined {
  const frames = error instanceof Error ? (error.stack ?? '').replace(error.message, '') : '';
  const ownFolder = join(dirname(fileURLToPath(import.meta.url)), '..', '..');
  for (const [, place = '', line, column] of frames.matchAll(
    /^ +at (?:async )?(?:[^(\n]* \()?(.+):(\d+):(\d+)\)?$/gm,
  )) {
    const file = place.startsWith('file:') ? fileURLToPath(place) : place;
    const map = mapOf(file);
    if (map) {
      const { originalSource, originalLine = 0 } = map.findEntry(
        Number(line) - 1,
        Number(column) - 1,
      ) as Partial<SourceMapping>;
      if (originalSource) return `${originalSource}:${originalLine + 1}`;
    } else if (existsSync(file) && !file.includes('node_modules') && !file.startsWith(ownFolder)) {
      // There is no bundle: a user's test has imported the config and passed it to preview().
      return `${basename(file)}:${line}`;
    }
  }
  return undefined;
}

function mapOf(file: string): SourceMap | undefined {
  const found = maps.get(file);
  if (typeof found !== 'function') return found;
  const map = new SourceMap(JSON.parse(found()) as SourceMapPayload);
  maps.set(file, map);
  return map;
}
