import { readdirSync, readFileSync } from 'node:fs';

export const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** The code of every block in the docs that is marked with this language. */
export const blocksOf = (language: string, pages = PAGES) =>
  pages.flatMap((page) =>
    Array.from(
      readFileSync(page, 'utf8').matchAll(new RegExp(`^ *\`\`\`${language}\n([^]*?)\`\`\``, 'gm')),
      ([, code]) => code,
    ),
  );
