import { javaInterface, TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import { join } from 'node:path';
import { NEVER, startWith } from 'rxjs';
import { beforeAll, describe, expect, it } from 'vitest';
import { CatalogController } from '../schema/java/catalog';
import { closeAfterTest, ECHO_PROTO, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { ROOT } from '../support/docs';
import { run, start } from '../support/process';
import { CLI, cli, cliWithInput, scratch } from './cli';

describe('the command', () => {
  let echoUrl;
  beforeAll(async () => {
    const { url, app } = await serve(EchoController, { reflection: true });
    echoUrl = url;
    return () => app.close();
  });

  it('lists and calls by reflection', async () => {
    expect((await cli('list', echoUrl)).stdout).toContain(
      'test.Echo/Unary\ntest.Echo/ServerStream  (streams replies)\n',
    );
    expect(await cli('call', echoUrl, 'test.Echo/bidi', '{"text":"a"}', '{"count":2}')).toMatchObject({
      code: 0,
      stdout: '{"text":"a"}\n{"count":2}\n',
    });
  });

  it('sends the messages of a file, and names one that is missing', async () => {
    const file = scratch('data').write('notes.json', '\uFEFF{\r\n  "text": "a"\r\n}\r\n{"count":2}');
    const [sent, missing] = await Promise.all([
      cli('call', echoUrl, 'test.Echo/bidi', '-d', `@${file}`, '{"count":3}'),
      cli('call', echoUrl, 'test.Echo/bidi', '-d', '@missing.json'),
    ]);
    expect(sent).toMatchObject({ code: 0, stdout: '{"text":"a"}\n{"count":2}\n{"count":3}\n' });
    expect(missing).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('missing.json') });
  });

  it('takes a reply as large as its limit allows', async () => {
    const { url } = await serve(controllerOf(() => ({ text: 'x'.repeat(9_000_000) })));
    const call = (...flags) => cli('call', url, 'test.Echo/Unary', '--proto', ECHO_PROTO, ...flags);
    const [refused, taken] = await Promise.all([call(), call('--max-message-bytes', '10000000')]);
    expect(refused.stderr).toContain('RESOURCE_EXHAUSTED');
    expect([taken.code, taken.stdout.length]).toEqual([0, 9_000_012]);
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

  it('takes several generic types, with spaces between', async () => {
    const params = [
      'java.util.List<java.lang.String>',
      'java.util.Map<java.lang.String,java.util.List<java.lang.Integer>>',
    ];
    @TripleService(javaInterface('a.Api', { join: { params, returns: 'java.lang.String' } }))
    class Api {
      @TripleMethod() join(list, map) {
        return `${list} ${map.b}`;
      }
    }
    const { url } = await serve(Api);
    expect(
      await cli('call', url, 'a.Api/join', '[["a"], {"b":[1]}]', '--types', params.join(', ')),
    ).toMatchObject({ stdout: '"a 1"\n', stderr: '' });
  });

  it('makes generic calls, and exits with 1 on a failure', async () => {
    const { url } = await serve(CatalogController);
    expect(
      (await cli('call', url, 'interop.api.Catalog/pick', '["x", 5]', '--types', 'String,long')).stdout,
    ).toBe('"both x 5"\n');
    expect(await cli('call', url, 'interop.api.Catalog/order', '["x"]', '--types', 'String')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^nestjs-triple: ABORTED: 50% \+ é\ndetail google.rpc.ErrorInfo: /),
    });
    expect(await cli('list', url)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no reflection'),
    });
  });

  it.each([
    ['lines', '{"text":"é"}\n\n{"count":2}\n'],
    ['CRLF, a byte-order mark and no last line break', '\ufeff{"text":"é"}\r\n{"count":2}'],
    ['UTF-16', Buffer.from('\ufeff{"text":"é"}\r\n{"count":2}\r\n', 'utf16le')],
    ['indented JSON', '{\n  "text": "\\u00e9"\n}\n{\n  "count": 2\n}\n'],
  ])('reads a stream from standard input: %s', async (_, input) => {
    const result = await cliWithInput(input, 'call', echoUrl, 'test.Echo/Bidi', '-');
    expect(result).toEqual({ code: 0, stdout: '{"text":"é"}\n{"count":2}\n', stderr: '' });
  });

  it('answers each line of standard input before the next is written', async () => {
    const command = start(process.execPath, [CLI, 'call', echoUrl, 'test.Echo/Bidi', '-d', '@']);
    closeAfterTest(command.stop);
    command.child.stdin.write('{"text":"}\\"{"}\n');
    expect((await command.waitFor(/.+/))[0]).toBe('{"text":"}\\"{"}');
    command.child.stdin.write('{"txet":"a"}\n');
    expect([await command.exited, command.lines.at(-1)]).toEqual([1, expect.stringContaining('txet')]);
  });

  it.each([
    ['a misspelt field', ['test.Echo/Unary', '{"txet":"a"}'], '', 1, 'txet'],
    ['an unknown service', ['test.Missing/Unary'], '', 1, 'reflection does not know "test.Missing"'],
    ['two messages for one', ['test.Echo/Unary', '-'], '{}\n{}\n', 2, 'takes one message'],
    ['GBK', ['test.Echo/Unary', '-'], Buffer.from('{"text":"\xd6\xd0"}', 'latin1'), 1, 'not valid utf-8'],
  ])('refuses %s', async (_, args, input, code, text) => {
    expect(await cliWithInput(input, 'call', echoUrl, ...args)).toEqual({
      code,
      stdout: '',
      stderr: expect.stringContaining(text),
    });
  });

  it('sends base64 -bin headers, prints trailers and details, and takes a descriptor set', async () => {
    const { url } = await serve(
      controllerOf((_note, { metadata }) => {
        throw new TripleError(TripleCode.NOT_FOUND, metadata.get('id-bin').toString('hex'), {
          metadata: { hint: 'later', 'raw-bin': Buffer.from([255]) },
          details: [{ type: 'google.rpc.RequestInfo', value: { requestId: '7' } }],
        });
      }),
    );
    const protoset = join(scratch('protoset').folder, 'echo.binpb');
    await run(join(ROOT, 'node_modules/.bin/buf'), [
      'build',
      ECHO_PROTO,
      '--as-file-descriptor-set',
      '-o',
      protoset,
    ]);
    const { stderr } = await cli(
      'call',
      url,
      'test.Echo/Unary',
      '--protoset',
      protoset,
      '-H',
      'id-bin: AP8=',
    );
    expect(stderr.split('\n')).toEqual([
      'trailer hint: later',
      'trailer raw-bin: /w==',
      'nestjs-triple: NOT_FOUND: 00ff',
      'detail google.rpc.RequestInfo: {"requestId":"7","servingData":""}',
      '',
    ]);
  });

  it('describes the same by reflection as from the file', async () => {
    const message = `message Order {
  int64 order_id = 1;
  optional string note = 2;
  repeated shop.Order.Kind kinds = 3;
  map<string, shop.Order> parts = 4;
  oneof pay_by {
    string card = 5;
    bytes coupon = 6;
  }
  enum Kind {
    PLAIN = 0;
  }
}`;
    const rpc = 'rpc Unary(shop.Order) returns (shop.Order);';
    const protoPath = scratch('describe').write(
      'shop.proto',
      `syntax = "proto3"; package shop; ${message} service Shop { ${rpc} }`,
    );
    @TripleService('shop.Shop')
    class Shop {
      @TripleMethod() unary() {}
    }
    const { url } = await serve(Shop, { protoPath, reflection: true });
    const method = `// shop.Shop.Unary\n${rpc}\n\n// shop.Order\n${message}\n`;
    expect((await cli('describe', url, 'shop.Shop/Unary')).stdout).toBe(method);
    expect((await cli('describe', 'shop.Shop.Unary', '--proto', protoPath)).stdout).toBe(method);
    expect((await cli('describe', url)).stdout).toContain(`// shop.Shop\nservice Shop {\n  ${rpc}\n}\n`);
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
