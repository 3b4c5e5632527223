import { TripleClient, TripleMethod, TripleService } from 'nestjs-triple';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor.js';
import { describe, expect, it } from 'vitest';
import { all, closeAfterTest, connect, failureOf, serve } from '../support/app';

const SERVICE = `syntax = "proto3";
package shop; // Zoë's
import "shop/common/item.proto";
import "google/protobuf/empty.proto";
import "google/api/annotations.proto";
service Shop { rpc Buy(Item) returns (Item); rpc Ping(google.protobuf.Empty) returns (google.protobuf.Empty); }
`;
const ITEM = 'syntax = "proto3"; package shop; message Item { string item_name = 1; }';

@TripleService('shop.Shop')
class Shop {
  @TripleMethod() buy(item) {
    return item;
  }
}

function folderWith(files) {
  const root = mkdtempSync(join(tmpdir(), 'triple-'));
  closeAfterTest(() => rmSync(root, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

async function buy(sources, item = { itemName: 'pen' }) {
  const options = { protoPath: undefined, ...sources };
  return (await all(connect((await serve(Shop, options)).url, options).send('shop.Shop/Buy', item)))[0];
}

describe('schemas load', () => {
  it.each([
    ['clean', SERVICE],
    ['with a BOM and CRLF', `\uFEFF${SERVICE.replaceAll('\n', '\r\n')}`],
    ['as UTF-16', Buffer.from(`\uFEFF${SERVICE}`, 'utf16le')],
    ['as UTF-16 without a mark', Buffer.from(SERVICE, 'utf16le').swap16()],
    ['in a Windows code page, with the end mark of DOS', Buffer.from(`${SERVICE}\x1a`, 'latin1')],
  ])('with root-relative and well-known imports, %s', async (_name, service) => {
    const root = folderWith({ 'shop/v1/shop.proto': service, 'shop/common/item.proto': ITEM });
    expect(await buy({ protoPath: join(root, 'shop/v1/shop.proto') })).toEqual({ itemName: 'pen' });
  });

  it('from several files and include directories', async () => {
    const includeDirs = [
      folderWith({ 'shop.proto': SERVICE }),
      folderWith({ 'shop/common/item.proto': ITEM }),
    ];
    expect(await buy({ protoPath: ['shop/common/item.proto', 'shop.proto'], includeDirs })).toEqual({
      itemName: 'pen',
    });
  });

  it('from memory, and from a descriptor set', async () => {
    expect(await buy({ protoSource: { 'shop.proto': SERVICE, 'shop/common/item.proto': ITEM } })).toEqual({
      itemName: 'pen',
    });
    const { root } = protobuf.parse(`${ITEM} service Shop { rpc Buy(Item) returns (Item); }`);
    const descriptorSet = descriptor.FileDescriptorSet.encode(
      root.resolveAll().toDescriptor('proto3'),
    ).finish();
    expect(await buy({ descriptorSet })).toEqual({ itemName: 'pen' });
  });

  it('in proto2 and editions, with their rules of presence', async () => {
    const service = 'service Shop { rpc Buy(Item) returns (Item); }';
    const proto2 = `package shop; message Item { required string name = 1; optional int32 size = 2; } ${service}`;
    expect(await buy({ protoSource: proto2 }, { name: '' })).toEqual({ name: '' });
    expect((await failureOf(buy({ protoSource: proto2 }, {}))).message).toBe('Item.name: is required');
    const editions = `edition = "2023"; package shop; message Item { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; } ${service}`;
    expect(await buy({ protoSource: editions }, {})).toEqual({ b: 0 });
  });
});

describe('a broken schema fails at startup', () => {
  it('naming a missing import, its importer and the paths tried', async () => {
    const root = folderWith({ 'shop.proto': SERVICE });
    const { message } = await failureOf(serve(Shop, { protoPath: join(root, 'shop.proto') }));
    expect(message).toMatch(/Cannot find "shop\/common\/item.proto", imported by .*shop\.proto/);
    expect(message).toContain(join(root, 'shop/common/item.proto'));
  });

  it('naming the line of a JSON name or path that is not UTF-8', () => {
    const text = '// é\nmessage A {\n  optional string a = 1 [json_name = "café"]; }';
    const protoPath = join(folderWith({ 'a.proto': Buffer.from(text, 'latin1') }), 'a.proto');
    expect(() => new TripleClient({ protoPath })).toThrow(/a\.proto: the text on line 3 is not UTF-8/);
  });

  it('naming a missing file, a syntax error or an unknown type', () => {
    expect(() => new TripleClient({ protoPath: 'nope.proto' })).toThrow(
      'Cannot find the schema "nope.proto"',
    );
    expect(() => new TripleClient({ protoSource: { 'a.proto': '\nmessage {' } })).toThrow(/a\.proto.*line 2/);
    expect(() => new TripleClient({ protoSource: 'message A { optional B b = 1; }' })).toThrow(
      /'B'.*import missing/,
    );
  });
});
