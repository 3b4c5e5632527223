import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join } from 'node:path';
import type * as protobuf from 'protobufjs';

/** The copy of protobufjs that proto-loader uses. It is not the one that this package imports. */
export type LoaderProtobuf = typeof protobuf;

/** The `loader` option of Nest's gRPC transport. */
export type LoaderOptions = protobuf.IParseOptions & protobuf.IConversionOptions & { includeDirs?: string[] };

export interface LoaderTypes {
  readonly protobuf: LoaderProtobuf;
  readonly root: protobuf.Root;
  readonly options: LoaderOptions;
}

/** The compiled codecs copy the behaviour of this major version of protobufjs. */
const KNOWN_VERSION = /^7\./;

/**
 * proto-loader does not expose the types that it has loaded, so this loads the same files again, in the same way.
 * Returns nothing if that is not possible, for example in a bundle.
 */
export function loadLoaderTypes(
  protoPath: string | string[],
  options: LoaderOptions,
): LoaderTypes | undefined {
  try {
    const load = createRequire(createRequire(__filename).resolve('@grpc/proto-loader'));
    if (!KNOWN_VERSION.test(load('protobufjs/package.json').version)) return undefined;
    const protobuf: LoaderProtobuf = load('protobufjs');
    const root = new protobuf.Root();
    const { resolvePath } = root;
    root.resolvePath = (origin, target) => {
      if (options.includeDirs && isAbsolute(target)) return target;
      const candidates = (options.includeDirs || []).map((folder) => join(folder, target));
      return candidates.find((path) => existsSync(path)) ?? resolvePath(origin, target);
    };
    root.loadSync(protoPath, options).resolveAll();
    return { protobuf, root, options };
  } catch {
    return undefined;
  }
}
