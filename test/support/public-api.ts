import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './docs';

const DIST = join(ROOT, 'dist');
const ENTRIES = ['index', 'testing/index', 'operators/index', 'nest/grpc/index'].map((entry) =>
  join(DIST, `${entry}.d.ts`),
);

/**
 * Reads the built declarations. `exported` has the name and the declarations of each export of an entry point.
 * `declarations` has those, and every other top-level declaration of ours that they refer to.
 */
export function readPublicApi() {
  const program = ts.createProgram(ENTRIES, { module: ts.ModuleKind.Node20, types: ['node'] });
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const exported = ENTRIES.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
  );
  const [reached, declarations] = [new Set(exported.map(resolve)), []];
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) reached.add(resolve(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of reached) {
    for (const declaration of symbol.declarations ?? []) {
      const file = declaration.getSourceFile();
      const isTopLevel = ts.isSourceFile(declaration.parent ?? file) || ts.isVariableDeclaration(declaration);
      if (!isTopLevel || !file.fileName.startsWith(DIST)) continue;
      declarations.push(declaration);
      visit(declaration);
    }
  }
  return {
    checker,
    exported: exported.map((symbol) => ({ name: symbol.name, declarations: resolve(symbol).declarations })),
    declarations,
  };
}
