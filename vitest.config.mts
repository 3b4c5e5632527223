import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { namespacePool } from './test/interop/support/namespace-pool.mts';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** Most tests wait on sockets or peers, so even two cores keep two files going. */
const SEVERAL = Math.max(2, availableParallelism() - 1);
const WITH_PEERS = { testTimeout: 120_000, hookTimeout: 600_000 };
/** Nacos listens on every interface, and some rules need addresses beyond loopback. */
const ISOLATED = [
  'test/interop/registry/{nacos*,estate,released,several}.spec.ts',
  'test/interop/governance/{nacos,namespace}.spec.ts',
  'test/interop/cluster/comparison.spec.ts',
];

const PROJECTS = {
  main: {
    include: ['test/**/*.spec.ts'],
    exclude: ['test/interop/**', 'test/package/**'],
    maxWorkers: SEVERAL,
    testTimeout: 30_000,
    hookTimeout: 30_000,
  },
  interop: {
    include: ['test/interop/**/*.spec.ts'],
    exclude: ['test/interop/conformance/**', ...ISOLATED],
    maxWorkers: 2,
    ...WITH_PEERS,
  },
  // Each of its files has a network namespace to itself.
  'interop-isolated': {
    include: ISOLATED,
    pool: namespacePool,
    globalSetup: ['test/interop/support/build-isolated.ts'],
    maxWorkers: 2,
    ...WITH_PEERS,
  },
  // By itself, as its runner checks timeouts against the clock.
  conformance: { include: ['test/interop/conformance/*.spec.ts'], ...WITH_PEERS },
  package: { include: ['test/package/*.spec.ts'], maxWorkers: 2, ...WITH_PEERS },
};

export default defineConfig({
  oxc: { decorator: { legacy: true, emitDecoratorMetadata: true } },
  resolve: {
    alias: [
      { find: /^nestjs-triple$/, replacement: source('lib/index.ts') },
      { find: /^nestjs-triple\/testing$/, replacement: source('lib/testing/index.ts') },
      { find: /^nestjs-triple\/operators$/, replacement: source('lib/operators/index.ts') },
      { find: /^nestjs-triple\/grpc$/, replacement: source('lib/nest/grpc/index.ts') },
    ],
  },
  test: {
    setupFiles: ['reflect-metadata'],
    projects: Object.entries(PROJECTS).map(([name, settings], groupOrder) => ({
      extends: true,
      test: { name, ...settings, sequence: { groupOrder } },
    })),
  },
});
