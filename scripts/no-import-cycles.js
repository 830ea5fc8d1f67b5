// An ESLint rule. The published ones skip `import type`, but a reader has to follow those imports too.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const importsByFile = new Map();

/** The project's own TypeScript file that an import names, if it names one. */
function resolveImport(importer, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const stem = resolve(dirname(importer), specifier.replace(/\.js$/, ''));
  return [`${stem}.ts`, `${stem}.tsx`].find(existsSync);
}

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
    importsByFile.set(
      file,
      importedFiles.flatMap(({ fileName }) => resolveImport(file, fileName) ?? []),
    );
  }
  return importsByFile.get(file);
}

/** A chain of imports that leads from one file to another, if there is one. */
function findChain(from, to, visited = new Set()) {
  if (from === to) return [to];
  if (visited.has(from)) return undefined;
  visited.add(from);
  for (const next of importsOf(from)) {
    const rest = findChain(next, to, visited);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export const noImportCycles = {
  create(context) {
    function check({ source }) {
      const imported = typeof source?.value === 'string' && resolveImport(context.filename, source.value);
      const chain = imported && findChain(imported, context.filename);
      if (!chain) return;
      const files = chain.map((file) => relative(context.cwd, file)).join(' -> ');
      context.report({ node: source, message: `This import makes a cycle: ${files}.` });
    }
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
