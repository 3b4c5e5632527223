import { asBuffer } from '../../../support/bytes';
import { quote } from '../../../support/quote';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import type { JavaSerialization } from '../definition/declarations';
import { Fastjson2Reader } from '../fastjson2/fastjson2-reader';
import { Fastjson2Writer } from '../fastjson2/fastjson2-writer';
import { HessianReader } from '../hessian/hessian-reader';
import { HessianWriter } from '../hessian/hessian-writer';
import type { ValueContext, ValueInput, ValueOutput } from '../values/value-stream';

export interface BodyReader extends ValueInput {
  /** This can change while reading, because a dubbo:// body names its service before the arguments. */
  context: ValueContext;
}

export interface BodyWriter extends ValueOutput {
  finish(): Buffer;
}

export interface Serializer {
  /** Its name in Dubbo. */
  readonly name: string;
  reader(bytes: Buffer, context: ValueContext): BodyReader;
  writer(context: ValueContext): BodyWriter;
}

export const HESSIAN2: Serializer = {
  name: 'hessian2',
  reader: (bytes, context) => new HessianReader(bytes, context),
  writer: (context) => new HessianWriter(context),
};

export const FASTJSON2: Serializer = {
  name: 'fastjson2',
  reader: (bytes, context) => new Fastjson2Reader(bytes, context),
  writer: (context) => new Fastjson2Writer(context),
};

/** Java names Hessian 2 "hessian4" in Triple's wrappers. Both Java and dubbo-go also accept "hessian2". */
const HESSIAN4: Serializer = { ...HESSIAN2, name: 'hessian4' };
const BUILT_IN = [HESSIAN2, FASTJSON2, HESSIAN4];

/** Adapts a user's serialization. It works only over Triple, where each value is serialized separately. */
function customSerializer(serialization: JavaSerialization): Serializer {
  return {
    name: serialization.name,
    reader: (bytes, context) => ({ context, read: (type) => serialization.decode(bytes, type.name) }),
    writer() {
      let bytes: Uint8Array;
      return {
        write: (value, type) => void (bytes = serialization.encode(value, type.name)),
        finish: () => asBuffer(bytes),
      };
    },
  };
}

/** The serializations that one definition accepts. */
export class Serializers {
  /** The definition's first custom serialization, or else the one that the `serialization` option names. */
  readonly chosen?: Serializer;
  private readonly all: readonly Serializer[];

  constructor(custom: readonly JavaSerialization[], option: string | undefined) {
    this.all = [...custom.map(customSerializer), ...BUILT_IN];
    if (custom.length > 0) this.chosen = this.all[0];
    else if (option !== undefined) this.chosen = this.named(option);
  }

  named(name: string): Serializer {
    const serializer = this.all.find((each) => each.name === name);
    if (serializer) return serializer;
    throw unsupportedSerialization(quote(name));
  }

  /**
   * Returns the provider's first serialization that we support, as a Java consumer does. The fallback is
   * Hessian, because most providers accept it even if they do not list it.
   */
  preferredBy(parameters: Readonly<Record<string, string>>): string {
    return (
      offeredBy(parameters).find((name) => name === HESSIAN2.name || name === FASTJSON2.name) ?? HESSIAN2.name
    );
  }

  /** Returns an error if the provider lists serializations and this definition accepts none of them. */
  errorIfUnsupported(parameters: Readonly<Record<string, string>>): TripleError | undefined {
    const offered = offeredBy(parameters);
    const isLacked = offered.length > 0 && !this.all.some(({ name }) => offered.includes(name));
    return isLacked ? unsupportedSerialization(quote(offered[0])) : undefined;
  }

  /**
   * Returns the serializer for a reply. The bytes decide between Hessian and fastjson2: only fastjson2 begins
   * with its own length. The name can be wrong, because Dubbo 3.2 stores one serialization for each method,
   * and a concurrent call can change it while the reply is being written.
   */
  forReply(name: string, value: Buffer | undefined): Serializer {
    const named = this.named(name);
    if (!value || !BUILT_IN.includes(named)) return named;
    return value.length > 4 && value.readUInt32BE() === value.length - 4 ? FASTJSON2 : HESSIAN2;
  }
}

function offeredBy(parameters: Readonly<Record<string, string>>): string[] {
  const lists = [parameters['prefer.serialization'], parameters.serialization];
  return lists.flatMap((list) => list?.split(',').map((name) => name.trim()) ?? []).filter(Boolean);
}

export function unsupportedSerialization(name: string): TripleError {
  return new TripleError(
    TripleCode.UNIMPLEMENTED,
    `The serialization ${name} is not supported; hessian2 and fastjson2 are. Select one on the Java side: ` +
      'prefer.serialization=hessian2 in the provider URL, or dubbo.protocol.prefer-serialization=hessian2 ' +
      '(before Dubbo 3.2, dubbo.protocol.serialization)',
  );
}
