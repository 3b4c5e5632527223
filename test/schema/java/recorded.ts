import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Fastjson2Reader } from '../../../lib/schema/java/fastjson2/fastjson2-reader';
import { Fastjson2Writer } from '../../../lib/schema/java/fastjson2/fastjson2-writer';
import { HessianReader } from '../../../lib/schema/java/hessian/hessian-reader';
import { HessianWriter } from '../../../lib/schema/java/hessian/hessian-writer';
import { scratch } from '../../cli/cli';
import recorded from './fixtures/recorded.json';

const { write } = scratch(`released-java-${process.env.VITEST_POOL_ID}`);
const released = (name) =>
  import(write(`${name}.ts`, readFileSync(join(import.meta.dirname, `fixtures/released-${name}.ts.txt`))));

/** As the first release's `generate` wrote them. */
export const [{ Values }, { Faults }] = await Promise.all(['values', 'faults'].map(released));

/** The bytes that each Java library wrote for the samples of test/interop/java/values, by kind. */
export const RECORDED = Object.entries(recorded).map(([library, samples]) => ({
  library,
  serialization: library.startsWith('fastjson2') ? 'fastjson2' : 'hessian2',
  samples: Object.fromEntries(Object.entries(samples).map(([kind, hex]) => [kind, Buffer.from(hex, 'hex')])),
}));

/** Reads and writes the result of each method of a definition; as an `Object`, if there is no such method. */
export function codecOf(serialization, options = {}, definition = Values) {
  // The samples were written in UTC.
  const { methods, context } = definition.schema({ timeZone: 'UTC', ...options });
  const typeOf = (kind) => methods.find(({ name }) => name === kind)?.returns ?? context.types.of('Object');
  const [Reader, Writer] =
    serialization === 'fastjson2' ? [Fastjson2Reader, Fastjson2Writer] : [HessianReader, HessianWriter];
  return {
    read: (bytes, kind) => new Reader(Buffer.from(bytes), context).read(typeOf(kind)),
    write(value, kind) {
      const writer = new Writer(context);
      writer.write(value, typeOf(kind));
      return writer.finish();
    },
  };
}
