import ts from 'typescript';
import { expect, it } from 'vitest';
import { writeSamples } from '../support/docs';
import { readPublicApi } from '../support/public-api';
import { typeErrors } from '../support/type-check';

const { checker, exported, declarations } = readPublicApi();

/** Every exported function and class needs an example, except these. */
const WITHOUT_EXAMPLE = ['javaService', 'protobufService']; // Only generated code calls them.

/** Nobody sets or reads the members of these types, so one comment on the whole type is enough. */
const DESCRIBED_AS_A_WHOLE = [
  // They stand for another library's object.
  ...['Connection', 'FastifyReply', 'GrpcMetadata', 'MetadataArgument', 'ModuleBuilder', 'NodeResponse'],
  // They compute or match other types.
  ...['Handler', 'HasReplyStream', 'HasRequestStream', 'JavaShape', 'Scope', 'ScopeOf', 'Untyped'],
];

const nameOf = (node) => (ts.isConstructorDeclaration(node) ? 'constructor' : node.name.getText());

/** The declaration and its members at any depth, each with a name such as `ClusterPolicy.retryDelay.max`. */
function withMembers(declaration) {
  const found = [{ path: nameOf(declaration), node: declaration }];
  const visit = (node, path) => {
    if (ts.isConditionalTypeNode(node) || (node.name && ts.isPrivateIdentifier(node.name))) return;
    if (ts.isClassElement(node) && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private) return;
    const isMember = ts.isClassElement(node) || ts.isTypeElement(node) || ts.isEnumMember(node);
    if (isMember && !ts.isIndexSignatureDeclaration(node))
      found.push({ path: (path += `.${nameOf(node)}`), node });
    ts.forEachChild(node, (child) => visit(child, path));
  };
  if (!DESCRIBED_AS_A_WHOLE.includes(found[0].path)) visit(declaration, found[0].path);
  return found;
}

/** What an editor shows, which may come from another overload or from the member that this one implements. */
function hoverText(node) {
  const documented = ts.isConstructorDeclaration(node)
    ? checker.getSignatureFromDeclaration(node)
    : (checker.getSymbolAtLocation(node.name) ?? node.symbol);
  return ts.displayPartsToString(documented.getDocumentationComment(checker));
}

function examplesOf(node) {
  return ts
    .getJSDocTags(node)
    .filter(({ tagName }) => tagName.text === 'example')
    .map(({ comment }) => ts.getTextOfJSDocComment(comment) ?? '');
}

const everything = declarations.flatMap(withMembers);
const examples = everything.flatMap(({ path, node }) => examplesOf(node).map((text) => ({ path, text })));

it('every export, public member and option has a doc comment', () => {
  expect(everything.map(({ path }) => path)).toContain('ClusterPolicy.retryDelay.max');
  expect(everything.filter(({ node }) => hoverText(node) === '').map(({ path }) => path)).toEqual([]);
});

it('every exported function and class has an example', () => {
  const isCode = (node) =>
    ts.isFunctionDeclaration(node) || ts.isClassDeclaration(node) || ts.isVariableDeclaration(node);
  const lacking = exported.filter(
    ({ declarations }) => declarations.some(isCode) && declarations.flatMap(examplesOf).length === 0,
  );
  expect(lacking.map(({ name }) => name).sort()).toEqual(WITHOUT_EXAMPLE);
});

// TypeScript takes an @ after white space for the next tag, even in a code block. Write `;@Decorator()` there.
it('every example is one whole code block, as an editor reads it', () => {
  const broken = examples.filter(({ text }) => !/^```ts\n[^]+\n```$/.test(text));
  expect(broken.map(({ path }) => path)).toEqual([]);
});

it('every example compiles', async () => {
  const files = examples.flatMap(({ path, text }, index) => writeSamples(text, `${index}-${path}`, 'tsdoc'));
  expect(files.length).toBeGreaterThan(20);
  expect(await typeErrors(files)).toBe('');
}, 120_000);
