import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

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
    projects: [
      {
        extends: true,
        test: {
          name: 'main',
          include: ['test/**/*.spec.ts'],
          exclude: ['test/interop/**', 'test/package/**'],
          // Most tests wait on sockets, so even two cores keep two files going.
          maxWorkers: Math.max(2, availableParallelism() - 1),
          testTimeout: 30_000,
          hookTimeout: 30_000,
        },
      },
      ...['interop', 'package'].map((name, index) => ({
        extends: true,
        test: {
          name,
          include: [`test/${name}/**/*.spec.ts`],
          exclude: ['**/node_modules/**'],
          // Projects that differ in their number of workers must run in turn.
          sequence: { groupOrder: index + 1 },
          testTimeout: 120_000,
          hookTimeout: 600_000,
        },
      })),
    ],
  },
});
