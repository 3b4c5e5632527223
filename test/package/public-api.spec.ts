import ts from 'typescript';
import { expect, it } from 'vitest';
import { readPublicApi } from '../support/public-api';

/** Every declaration of ours that the entry points lead to, without comments. */
function printPublicApi() {
  const { exported, declarations } = readPublicApi();
  const printer = ts.createPrinter({ removeComments: true });
  const names = exported.map(({ name }) => name);
  const texts = declarations.map((declaration) =>
    printer
      .printNode(ts.EmitHint.Unspecified, declaration, declaration.getSourceFile())
      .replace(/^(export )?(declare )?/, ''),
  );
  return `Exported: ${names.sort().join(', ')}\n\n${texts.sort().join('\n\n')}\n`;
}

// To accept an addition, run this file with --update. Nothing in the record may be removed, or changed so that a program breaks.
it('the public API is as recorded, and has no `any`', async () => {
  const record = printPublicApi();
  expect(record).not.toMatch(/\bany\b/);
  await expect(record).toMatchFileSnapshot('public-api.txt');
});
