import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/docs';
import { typeErrors } from '../support/type-check';

const PROGRAM = `
  import { Metadata } from '@grpc/grpc-js';
  import { createParamDecorator } from '@nestjs/common';
  import { type ClientGrpc, ClientsModule, Ctx, type GrpcOptions, type MicroserviceOptions, Payload } from '@nestjs/microservices';
  import { GrpcCompatClient, GrpcCompatServer } from 'nestjs-triple/grpc';
  import * as triple from 'nestjs-triple';
  import { TripleClient, TripleContext, TripleMethod, TripleService, type ServiceDefinition } from 'nestjs-triple';
  import { of } from 'rxjs';

  type Query = { id: string; page: number };
  type Unary<Args extends unknown[]> = { kind: 'unary'; args: Args; argsInput: Args; result: string; resultInput: string };
  declare const Users: ServiceDefinition<{ find: Unary<[Query]>; add: Unary<[string, number]> }>;
  const User = createParamDecorator(() => new Date());

  @TripleService(Users) export class Field { @TripleMethod() find(@Payload('id') id: string) { return id; } }
  @TripleService(Users) export class Fields { @TripleMethod() find(@Payload('page') page: number, @Payload('id') id?: string) { return id + '' + page; } }
  @TripleService(Users) export class Extra { @TripleMethod() find(@Payload() query: Query, @User() user: Date, @Ctx() context: TripleContext) { return query.id; } }
  @TripleService(Users) export class First { @TripleMethod() find(@User() user: Date, @Payload() query: Query) { return query.id; } }
  @TripleService(Users) export class OnlyContext { @TripleMethod() find(@Ctx() context: TripleContext) { return context.method; } }
  @TripleService(Users) export class Both { @TripleMethod() add(name: string, age: number, context: TripleContext) { return name; } helper = 1; }
  @TripleService(Users) export class Second { @TripleMethod() add(@Payload('1') age: number) { return ''; } }
  @TripleService(Users as ServiceDefinition) export class Unchecked { @TripleMethod() find(@User() user: Date) { return ''; } }
  // @ts-expect-error
  @TripleService(Users) export class WrongReply { @TripleMethod() find(@Payload('id') id: string) { return 1; } }
  // @ts-expect-error
  @TripleService(Users) export class WrongRequest { @TripleMethod() find(query: { name: string }, context: TripleContext) { return ''; } }
  // @ts-expect-error
  @TripleService(Users) export class WrongField { @TripleMethod() find(@Payload('id') id: boolean) { return ''; } }
  // @ts-expect-error
  @TripleService(Users) export class Swapped { @TripleMethod() add(age: number, name: string) { return ''; } }
  // @ts-expect-error
  @TripleService(Users) export class SwappedWithContext { @TripleMethod() add(age: number, name: string, context: TripleContext) { return ''; } }

  ClientsModule.register([{ name: 'C', customClass: TripleClient, options: { url: '127.0.0.1:1' } }]);
  const grpc: GrpcOptions['options'] = { package: 'a', protoPath: 'a.proto', loader: { longs: String } };
  ClientsModule.register([{ name: 'G', customClass: GrpcCompatClient, options: grpc }]);
  export const asClient: ClientGrpc = new GrpcCompatClient(grpc);
  export const asOptions: MicroserviceOptions = { strategy: new GrpcCompatServer({ ...grpc, reflection: true }) };
  export const readBack = (server: triple.TripleServerOptions, client: triple.TripleClientOptions): (string | undefined)[] =>
    [server.url, server.registry, client.registry, client.loadBalance, ...[client.url].flat()];
  export const flagsBack = (server: triple.TripleServerOptions): (boolean | undefined)[] => [server.dubbo, server.propagation];
  const wide = { url: 50051, registry: ['zookeeper://a', 'nacos://b'] } satisfies triple.TripleServerInit & triple.TripleClientInit;
  export const takeWide = [new triple.TripleServer(wide), new TripleClient(wide), triple.TripleModule.register([wide])];
  const client = new TripleClient();
  client.status.subscribe((status: triple.TripleClientStatus) => status);
  client.getService(Users).find({ id: '', page: 1 }, new Metadata(), { deadline: new Date() });
  client.getService(Users).add('', 1, { timeout: 1 });
  // @ts-expect-error
  client.getService(Users).add('', 1, { timeuot: 1 });
  client.getService(Users).add('', 1, new triple.TripleMetadata());
  type Stub = triple.TripleStub<typeof Users>;
  export const mock: Stub = { find: (query, options) => of(query.id + options?.timeout), add: (name) => of(name) };
  export class Wrapper implements Pick<Stub, 'find'> {
    find(query: Query, options?: triple.TripleCallOptions) { return mock.find(query, options); }
  }
  export const timeouts = (stubbed: Parameters<Stub['find']>, sent: Parameters<TripleClient['send']>) => [stubbed[1]?.timeout, sent[2]?.timeout];
  export type Named = [
    triple.TripleServiceOptions, triple.TripleMethodOptions, triple.TripleStreamOptions, triple.TripleRouteOptions,
    triple.TripleCorsOptions, triple.TripleClientRegistration, triple.TripleClientAsyncRegistration,
    triple.TripleClientOptionsFactory, triple.TriplePattern, triple.TripleServerStatus,
  ];`;

it("programs in Nest's style compile under strict, and wrong handlers do not", async () => {
  const folder = join(ROOT, '.cache/nest-types');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'program.ts'), PROGRAM);
  expect(await typeErrors([join(folder, 'program.ts')])).toBe('');
}, 120_000);
