import { NEVER, startWith } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { CatalogController } from '../schema/java/catalog';
import { closeAfterTest, ECHO_PROTO, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { start } from '../support/process';
import { CLI, cli } from './cli';

describe('the command', () => {
  it('lists and calls by reflection', async () => {
    const { url } = await serve(EchoController, { reflection: true });
    expect((await cli('list', url)).stdout).toContain(
      'test.Echo/Unary\ntest.Echo/ServerStream  (streams replies)\n',
    );
    expect(await cli('call', url, 'test.Echo/bidi', '{"text":"a"}', '{"count":2}')).toMatchObject({
      code: 0,
      stdout: '{"text":"a"}\n{"count":2}\n',
    });
  });

  it('calls by a schema, printing replies as they come', async () => {
    const { url } = await serve(
      controllerOf((_note, { metadata }) => NEVER.pipe(startWith({ text: metadata.get('user') }))),
    );
    const command = start(process.execPath, [
      CLI,
      'call',
      url,
      'test.Echo/ServerStream',
      '--proto',
      ECHO_PROTO,
      '-H',
      'User: ada',
    ]);
    closeAfterTest(command.stop);
    expect((await command.waitFor(/.+/))[0]).toBe('{"text":"ada"}');
  });

  it('makes generic calls, and exits with 1 on a failure', async () => {
    const { url } = await serve(CatalogController);
    expect(
      (await cli('call', url, 'interop.api.Catalog/pick', '["x", 5]', '--types', 'String,long')).stdout,
    ).toBe('"both x 5"\n');
    expect(await cli('call', url, 'interop.api.Catalog/order', '["x"]', '--types', 'String')).toMatchObject({
      code: 1,
      stderr: 'nestjs-triple: ABORTED: 50% + é\n',
    });
    expect(await cli('list', url)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no reflection'),
    });
  });

  it.each([
    [['--help'], 0, 'Usage:'],
    [['build'], 2, 'Unknown command "build"'],
    [['list', '--nope'], 2, '--nope'],
    [['generate', 'a.proto'], 2, '--out'],
    [['generate', 'a.proto', '--out', '.cache'], 1, 'Cannot find the schema "a.proto"'],
  ])('answers %j with exit code %i', async (args, code, text) => {
    const result = await cli(...args);
    expect([result.code, result.stdout + result.stderr]).toEqual([code, expect.stringContaining(text)]);
  });
});
