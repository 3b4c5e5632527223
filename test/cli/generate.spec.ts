import { TripleMethod, TripleService } from 'nestjs-triple';
import { join } from 'node:path';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { connect, serve } from '../support/app';
import { ROOT } from '../support/docs';
import { grpcServer } from '../support/grpc-js';
import { typeErrors } from '../support/type-check';
import { cli, scratch } from './cli';

const GOOGLE = join(ROOT, 'node_modules/google-proto-files');
const AWKWARD = `syntax = "proto2"; package odd;
  // Ends a comment: */ process.exit(1) /*
  message Date { required int64 class = 1; optional Kind new = 2; map<int32, Date> by_id = 3; enum Kind { A = 0; } }
  message GreeterClient {}
  service Greeter { rpc Delete(Date) returns (Date); rpc Watch(Date) returns (stream GreeterClient); }`;
const EDITIONS =
  'edition = "2023"; package odd; message Size { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; } service Sizes { rpc Echo(Size) returns (Size); }';

const USE = `
  import { InjectTripleService, TripleClient, TripleMethod, TripleService } from 'nestjs-triple';
  import { overrideTripleService } from 'nestjs-triple/testing';
  import { Test } from '@nestjs/testing';
  import { type odd_Date, Greeter, type GreeterClient, type GreeterController } from './awkward';
  @TripleService(Greeter)
  export class Right implements GreeterController {
    constructor(@InjectTripleService(Greeter) readonly greeter: GreeterClient) {}
    @TripleMethod() delete(date: odd_Date) { return { class: date.class + 1n }; }
  }
  // @ts-expect-error
  @TripleService(Greeter) export class WrongReply { @TripleMethod() delete() { return { class: true }; } }
  // @ts-expect-error
  @TripleService(Greeter) export class WrongRequest { @TripleMethod() delete(date: string) { return { class: date }; } }
  // @ts-expect-error
  new TripleClient().getService(Greeter).delete({ by_id: {} });
  overrideTripleService(Test.createTestingModule({}), Greeter, { delete: (date) => ({ class: date.class + 1n }) }).compile();
  // @ts-expect-error
  overrideTripleService(Test.createTestingModule({}), Greeter, { delete: () => 5 });`;

describe('generate', () => {
  it('writes code for Pub/Sub and Spanner that passes strict tsc and makes real calls', async () => {
    const { folder } = scratch('google');
    const { stdout } = await cli(
      'generate',
      'google/pubsub/v1/pubsub.proto',
      'google/spanner/v1/spanner.proto',
      '-I',
      GOOGLE,
      '--out',
      folder,
    );
    const files = stdout.trim().split('\n');
    expect([files.length, await typeErrors(files)]).toEqual([2, '']);
    const [{ Publisher }, { Spanner }] = await Promise.all(files.map((file) => import(file)));

    const publish = ({ request }, reply) =>
      reply(null, { messageIds: request.messages.map(({ data }) => String(data)) });
    const url = await grpcServer(
      { publish },
      { protoPath: 'google/pubsub/v1/pubsub.proto', service: Publisher.name, includeDirs: [GOOGLE] },
    );
    const messages = [{ data: Buffer.from('hi'), publishTime: new Date() }];
    expect(await one(connect(url).getService(Publisher).publish({ messages }))).toEqual({
      messageIds: ['hi'],
    });

    @TripleService(Spanner)
    class Database {
      @TripleMethod() executeSql({ params, session }) {
        return { rows: [[params.id, session]] };
      }
    }
    const served = await serve(Database, { protoPath: undefined });
    expect(
      (
        await one(
          connect(served.url)
            .getService(Spanner)
            .executeSql({ params: { id: 7 } }),
        )
      ).rows,
    ).toEqual([[7, '']]);
    const post = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{"params":{"id":8}}',
    };
    const session = 'projects/p/instances/i/databases/d/sessions/s';
    expect(await (await fetch(`http://${served.url}/v1/${session}:executeSql`, post)).json()).toEqual({
      rows: [[8, session]],
    });
  }, 120_000);

  it('copes with proto2, editions and awkward names, and its types catch wrong handlers', async () => {
    const { folder, write } = scratch('odd');
    await cli(
      'generate',
      write('awkward.proto', AWKWARD),
      write('editions.proto', EDITIONS),
      '--out',
      folder,
      '--longs',
      'bigint',
      '--keep-case',
    );
    expect(await typeErrors([write('use.ts', USE), join(folder, 'editions.ts')])).toBe('');
    const [{ Greeter }, { Sizes }] = await Promise.all(
      ['awkward', 'editions'].map((name) => import(join(folder, `${name}.ts`))),
    );
    @TripleService(Greeter)
    class Echoes {
      @TripleMethod() delete(date) {
        return date;
      }
      @TripleMethod(Sizes) echo(size) {
        return size;
      }
    }
    const client = connect((await serve(Echoes)).url, { longs: 'string' });
    expect(await one(client.getService(Greeter).delete({ class: 5, new: 'A' }))).toEqual({
      class: 5n,
      new: 'A',
      by_id: {},
    });
    expect(await one(client.getService(Sizes).echo({}))).toEqual({ b: 0 });
  }, 120_000);
});
