import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { ROOT } from '../support/docs';

/** Every declaration of ours that the entry points lead to, without comments. */
function publicDeclarations(entries) {
  const program = ts.createProgram(entries, { module: ts.ModuleKind.Node20, types: ['node'] });
  const [checker, printer] = [program.getTypeChecker(), ts.createPrinter({ removeComments: true })];
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const exported = entries.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
  );
  const [reached, texts] = [new Set(exported.map(resolve)), []];
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) reached.add(resolve(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of reached) {
    for (const declaration of symbol.declarations ?? []) {
      const file = declaration.getSourceFile();
      const isTopLevel = ts.isSourceFile(declaration.parent ?? file) || ts.isVariableDeclaration(declaration);
      if (!isTopLevel || !file.fileName.startsWith(join(ROOT, 'dist'))) continue;
      texts.push(
        printer.printNode(ts.EmitHint.Unspecified, declaration, file).replace(/^(export )?(declare )?/, ''),
      );
      visit(declaration);
    }
  }
  return `Exported: ${exported
    .map(({ name }) => name)
    .sort()
    .join(', ')}\n\n${texts.sort().join('\n\n')}\n`;
}

// To accept an addition, run this file with --update. Nothing in the record may be removed, or changed so that a program breaks.
it('the public API is as recorded, and has no `any`', async () => {
  const record = publicDeclarations(
    ['index', 'testing/index', 'operators/index', 'nest/grpc/index'].map((entry) =>
      join(ROOT, 'dist', `${entry}.d.ts`),
    ),
  );
  expect(record).not.toMatch(/\bany\b/);
  await expect(record).toMatchFileSnapshot('public-api.txt');
});
