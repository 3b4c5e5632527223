import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { closeAfterTest } from '../support/app';
import { ROOT } from '../support/docs';
import { freePort, run, start } from '../support/process';
import { codeBlocks, FROM_CACHE, onFreePorts, pack, readPage } from './support/manual';

const scratch = mkdtempSync(join(tmpdir(), 'triple-install-'));
const readme = await onFreePorts(readPage('README.md'));
/** The README's block of code that begins with this text. */
const block = (text) => codeBlocks(readme).find(({ code }) => code.startsWith(text)).code;
const fixture = (name) => readFileSync(join(import.meta.dirname, 'fixtures', name), 'utf8');
const compilerOptions = {
  strict: true,
  declaration: true,
  isolatedModules: true,
  target: 'es2023',
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: true,
  types: ['node'],
};
/** Whether it is imported or required, each entry point must give the very same things. */
const COMPARE_COPIES = `import assert from 'node:assert';
  import { createRequire } from 'node:module';
  import { RpcException } from '@nestjs/microservices';
  for (const entry of ['', '/testing', '/operators', '/grpc']) {
    const { default: whole, ...named } = await import('nestjs-triple' + entry);
    const required = createRequire(import.meta.url)('nestjs-triple' + entry);
    assert.strictEqual(whole, required);
    for (const name of Object.keys(required)) assert.strictEqual(named[name], required[name], name);
    if (!entry) assert.ok(new named.TripleError(3) instanceof RpcException);
  }`;
const GRPC_APPLICATION = `import { Controller, Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import { Client, type ClientGrpc, GrpcMethod, type MicroserviceOptions } from '@nestjs/microservices';
  import { enableGracefulShutdown, TripleServer } from 'nestjs-triple';
  import { GrpcCompatClient, GrpcCompatServer } from 'nestjs-triple/grpc';
  import { firstValueFrom, type Observable } from 'rxjs';
  const options = { package: 'demo', protoPath: 'greeter.proto', url: '127.0.0.1:' + process.env.PORT };
  @Controller() class Greeter {
    @Client(GrpcCompatClient.configure(options)) client!: ClientGrpc;
    @GrpcMethod() async greet({ name }: { name: string }) {
      process.kill(process.pid, 'SIGTERM');
      await new Promise((resolve) => setTimeout(resolve, 300));
      console.log('Hello ' + name + ', ' + (await firstValueFrom((this.client as GrpcCompatClient).status)));
      return {};
    }
    onModuleDestroy() { console.log('destroyed'); }
  }
  @Module({ controllers: [Greeter] }) class App {}
  export const typed = (): MicroserviceOptions => ({ strategy: new TripleServer() });
  void NestFactory.createMicroservice<MicroserviceOptions>(App, { strategy: new GrpcCompatServer({ ...options, gracefulShutdown: true }) }).then(async (app) => {
    await enableGracefulShutdown(app).listen();
    app.get(Greeter).client.getService<{ greet(hello: object): Observable<object> }>('Greeter').greet({ name: 'Bo' }).subscribe();
  });`;
let tarball;

beforeAll(async () => {
  tarball = await pack(scratch);
});
afterAll(() => rmSync(scratch, { recursive: true }));

/** A compiled Nest project with the README's example, and with `main.ts`, which serves and calls a stream. */
async function createApp(name, { nest, type, source = undefined, extra = [], sources = {} }) {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  const files = {
    'package.json': JSON.stringify({ name, type, private: true }),
    'tsconfig.json': JSON.stringify({
      compilerOptions: { ...compilerOptions, module: 'nodenext' },
      files: ['main.ts', 'readme.ts', 'users.ts', ...Object.keys(sources)],
    }),
    ...sources,
    'greeter.proto': fixture('greeter.proto'),
    'main.ts': fixture('greeter.ts.txt'),
    'readme.ts': block('import { Module }'),
    // An exported definition needs a type that declarations can name through the closed `exports` map.
    'users.ts': `import { genericService, javaInterface, TripleClient } from 'nestjs-triple';
      export const Users = javaInterface('a.Users', { find: { params: ['long'], returns: 'a.User' } }, { classes: { 'a.User': { fields: { id: 'long' } } } });
      export const Other = genericService('a.Other');
      export const user = new TripleClient().getService(Users).find(1);
      export const later = (): Promise<{ id: string } | null> => new TripleClient().getService(Users, { promises: true }).find(1);`,
  };
  for (const [file, content] of Object.entries(files)) writeFileSync(join(cwd, file), content);
  const peers = [
    ...['common', 'core'].map((part) => `@nestjs/${part}@${nest}`),
    'rxjs@7',
    'reflect-metadata',
  ];
  await run('npm', ['install', ...peers, '@types/node@20', ...extra], { cwd, env: FROM_CACHE });
  const install = block('npm install')
    .replace(/\/path\/to\/(\S+)/, (_path, file) => source ?? join(scratch, file))
    .replace('microservices@12', `microservices@${nest}`);
  await run('bash', ['-c', install], { cwd, env: FROM_CACHE });
  await run(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd });
  return { cwd, env: { ...process.env, PORT: String(await freePort()) } };
}

async function expectReadmeExampleToAnswer(app) {
  const server = start(process.execPath, ['readme.js'], app);
  closeAfterTest(server.stop);
  await server.waitFor(/successfully started/);
  const [, shown] = /then prints `(.+?)`/.exec(readme);
  expect((await run('bash', ['-c', block('curl')])).stdout).toBe(shown);
}

describe("the README's quick start", () => {
  it('runs from the tarball in a Nest 12 ESM app, under Jest too, with one copy of each class', async () => {
    const app = await createApp('esm', { nest: 12, type: 'module', extra: ['jest@30'] });
    await expectReadmeExampleToAnswer(app);
    expect((await run(process.execPath, ['main.js'], app)).stdout).toMatch(/Hi Ada[^]*Ada 1\nAda 2\nAda 3\n/);
    writeFileSync(join(app.cwd, 'copies.js'), COMPARE_COPIES);
    await run(process.execPath, ['copies.js'], app);
    writeFileSync(
      join(app.cwd, 'main.test.js'),
      "import { done } from './main.js'; test('quick start', () => done); test('copies', () => import('./copies.js'));",
    );
    const env = { ...app.env, NODE_OPTIONS: '--experimental-vm-modules' };
    expect((await run('npx', ['jest'], { ...app, env })).stdout).toContain('Ada 3');
  }, 300_000);

  it('runs from the tarball in a Nest 10 app, as does a gRPC application', async () => {
    const app = await createApp('nest10', {
      nest: 10,
      type: 'commonjs',
      extra: ['@grpc/grpc-js', '@grpc/proto-loader'],
      sources: { 'grpc.ts': GRPC_APPLICATION },
    });
    await expectReadmeExampleToAnswer(app);
    expect((await run(process.execPath, ['main.js'], app)).stdout).toMatch(/Hi Ada[^]*Ada 3\n/);
    // It stops itself with a signal in the middle of its call.
    const { stdout } = await run(process.execPath, ['grpc.js'], { ...app, allowFailure: true });
    expect(stdout).toContain('Hello Bo, connected\ndestroyed');
    writeFileSync(join(app.cwd, 'copies.mjs'), COMPARE_COPIES);
    await run(process.execPath, ['copies.mjs'], app);
  }, 300_000);

  it('runs from a git URL in a Nest 11 CommonJS app, under Jest too', async () => {
    const app = await createApp('cjs', {
      nest: 11,
      type: 'commonjs',
      source: `git+file://${ROOT}`,
      extra: ['jest@30'],
    });
    await expectReadmeExampleToAnswer(app);
    expect((await run(process.execPath, ['main.js'], app)).stdout).toContain('Ada 3');
    writeFileSync(join(app.cwd, 'main.test.js'), "test('quick start', () => require('./main').done);");
    expect((await run('npx', ['jest'], app)).stdout).toContain('Ada 3');
  }, 400_000);
});

it('the tarball holds only the build, the README and the licence', () => {
  const stray = tarball.files
    .map(({ path }) => path)
    .filter((path) => !/^dist\/.*\.(m?js|d\.m?ts)$/.test(path));
  expect(stray.sort()).toEqual(['LICENSE', 'README.md', 'README.zh-CN.md', 'package.json']);
});

it.each([
  ['publint', '--strict'],
  ['attw', '--no-emoji'],
])('%s finds nothing wrong with the tarball', async (tool, flag) => {
  expect(
    await run('npx', [tool, join(scratch, tarball.filename), flag], { cwd: ROOT, allowFailure: true }),
  ).toMatchObject({ code: 0 });
});
