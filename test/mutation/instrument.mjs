import { Instrumenter } from '@stryker-mutator/instrumenter';
import ts from 'typescript';

const SILENT = { debug() {}, info() {}, warn() {}, isDebugEnabled: () => false };
const OPTIONS = { plugins: null, excludedMutations: [], ignorers: [] };
const CLEAN_UP =
  /^(cancel|clear|close|delete|destroy|detach|discard|finish|leave|off$|release|remove|stop|unsubscribe|withdraw)/;
const MARK = '{/*clean-up*/';

/** Has Stryker put every mutant of the files (`{ name, content }`) behind a switch. Mutants are numbered from 0. */
export async function instrument(sources) {
  const files = sources.map(({ name, content }) => ({
    name,
    content: withCleanUpsInBlocks(name, content),
    mutate: true,
  }));
  const result = await new Instrumenter(SILENT).instrument(files, OPTIONS);
  const lines = new Map(files.map(({ name, content }) => [name, content.split('\n')]));
  return {
    code: Object.fromEntries(result.files.map(({ name, content }) => [name, withOurSwitches(content)])),
    mutants: result.mutants.map(({ id, fileName, replacement, location: { start, end } }) => {
      const line = lines.get(fileName)[start.line];
      const original = line.slice(start.column, start.line === end.line ? end.column : undefined);
      return {
        id: Number(id),
        file: fileName,
        line: start.line + 1,
        original: original.replaceAll(MARK, '{'),
        replacement: replacement.replace(/\s+/g, ' '),
        isCleanUp: original.startsWith(MARK),
      };
    }),
  };
}

/** Stryker empties blocks, but never removes one statement. So each clean-up gets a block of its own. */
function withCleanUpsInBlocks(name, content) {
  const insertions = [];
  (function visit(node) {
    const isCleanUp = ts.isExpressionStatement(node) && cleansUp(node.expression);
    if (isCleanUp) insertions.push([node.getStart(), MARK]);
    ts.forEachChild(node, visit);
    if (isCleanUp) insertions.push([node.getEnd(), '}']);
  })(ts.createSourceFile(name, content, ts.ScriptTarget.Latest, true));
  return insertions.reduceRight((text, [at, brace]) => text.slice(0, at) + brace + text.slice(at), content);
}

function cleansUp(node) {
  if (ts.isPostfixUnaryExpression(node)) return node.operator === ts.SyntaxKind.MinusMinusToken;
  return ts.isCallExpression(node) && CLEAN_UP.test((node.expression.name ?? node.expression).text ?? '');
}

/** Stryker's own switches hold one mutant at a time. Those of runner.mjs hold any number. */
const withOurSwitches = (code) =>
  code.replace(
    /stry(MutAct|Cov)_9fa48\(("[\d", ]+")\)/g,
    (_, kind, ids) => `mutantSwitches.${kind === 'Cov' ? 'cover' : 'isOn'}(${ids.replaceAll('"', '')})`,
  );
