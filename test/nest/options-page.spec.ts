import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CLIENT, STUB } from '../../lib/nest/options/client-tables';
import { SERVER } from '../../lib/nest/options/server-tables';
import { ROOT } from '../support/docs';

it('the manual lists every option, and its tables list nothing else', () => {
  const page = readFileSync(join(ROOT, 'docs/options.md'), 'utf8');
  const options = Object.keys({ ...SERVER, ...CLIENT, ...STUB });
  const firstCells = page.match(/^\| `[^|]*/gm).join();
  const tabled = firstCells.match(/(?<=`)\w+(?=[`.])/g);
  expect(options.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
  expect(tabled.filter((name) => !options.includes(name))).toEqual([]);
});
