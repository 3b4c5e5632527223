import { delimiter, join } from 'node:path';
import { lastValueFrom as one } from 'rxjs';
import { expect, it } from 'vitest';
import { cli, scratch } from '../../cli/cli';
import { RECEIVED_SAMPLE } from '../../schema/java/catalog';
import { all, closeAfterTest, connect, failureOf } from '../../support/app';
import { run } from '../../support/process';
import { typeErrors } from '../../support/type-check';
import { peerClasspath, startJavaPeer } from './java-peer';

const USE = `
  import { TripleClient } from 'nestjs-triple';
  import { Catalog } from './interop.api.Catalog';
  const catalog = new TripleClient().getService(Catalog);
  catalog.sample().subscribe(({ page, byNumber, byItem, grid, date }) => {
    const values: [string, 'RED' | 'GREEN', string, Map<{ id: string }, string>, string, Date] =
      [page.rows[0].next.id, page.rows[0].colour, byNumber['7'][0], byItem, grid[0][0], date];
    return values;
  });
  // @ts-expect-error
  catalog.paint({ id: 1n, name: 5 }, 'RED');
  // @ts-expect-error
  catalog.paint({ id: 1n }, 'BLUE');`;

it("generate turns the peer's API jar into definitions that pass strict tsc and call it", async () => {
  const { folder, write } = scratch('jar');
  const [jar, [classes]] = [join(folder, 'api.jar'), (await peerClasspath('3.3')).split(delimiter)];
  await run('jar', ['cf', jar, '-C', classes, 'interop/api']);
  const files = [];
  for (const [input, name] of [
    [jar, 'Catalog'],
    [classes, 'Streams'],
  ]) {
    const { stdout, stderr } = await cli(
      'generate',
      input,
      '--interface',
      `interop.api.${name}`,
      '--out',
      folder,
    );
    expect(stderr).toBe('');
    files.push(stdout.trim());
  }
  expect(await typeErrors([...files, write('use.ts', USE)])).toBe('');

  const peer = await startJavaPeer('3.3', ['tri']);
  closeAfterTest(peer.stop);
  const [{ Catalog }, { Streams }] = await Promise.all(files.map((file) => import(file)));
  const client = connect(peer.urls.tri);
  const catalog = client.getService(Catalog);
  expect(await one(catalog.verify(await one(catalog.sample())))).toEqual(RECEIVED_SAMPLE);
  expect(await one(catalog.pick_String_long('x', 5))).toBe('both x 5');
  expect((await failureOf(catalog.order('declared'))).fields).toEqual({ missing: '3' });
  expect(await all(client.getService(Streams).sum([2, 3]))).toEqual(['5']);
}, 400_000);
