import { quote } from '../../../support/quote';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import { HessianReader } from '../hessian/hessian-reader';
import { HessianWriter } from '../hessian/hessian-writer';
import type { JavaType } from '../definition/java-type';
import type { ValueContext } from '../values/value-stream';

/** A serialization for the values inside Triple's wrapper. `type` is the declared class, as `Class.getName()` spells it. */
export interface JavaSerialization {
  /** Its name in Dubbo, which goes in the wrapper. */
  readonly name: string;
  encode(value: unknown, type: string): Uint8Array;
  decode(bytes: Buffer, type: string): unknown;
}

export interface Serializer {
  readonly name: string;
  encode(value: unknown, type: JavaType, isGeneric?: boolean): Uint8Array;
  decode(bytes: Buffer, type: JavaType): unknown;
}

function hessianSerializer(name: string, context: ValueContext): Serializer {
  return {
    name,
    encode(value, type, isGeneric) {
      const writer = new HessianWriter(context);
      writer.write(value, type, isGeneric);
      return writer.finish();
    },
    decode: (bytes, type) => new HessianReader(bytes, context).read(type),
  };
}

/** The serializations that one definition accepts. Calls are made in the first that the user lists, or else in Hessian. */
export class Serializers {
  readonly preferred: Serializer;
  private readonly all: readonly Serializer[];

  constructor(custom: readonly JavaSerialization[], context: ValueContext) {
    this.all = [
      ...custom.map((serialization): Serializer => ({
        name: serialization.name,
        encode: (value, type) => serialization.encode(value, type.name),
        decode: (bytes, type) => serialization.decode(bytes, type.name),
      })),
      // Java calls Hessian 2 "hessian4" in wrappers; both it and dubbo-go take "hessian2".
      ...['hessian2', 'hessian4'].map((name) => hessianSerializer(name, context)),
    ];
    this.preferred = this.all[0];
  }

  named(name: string): Serializer {
    const serializer = this.all.find((each) => each.name === name);
    if (serializer) return serializer;
    throw unsupportedSerialization(quote(name));
  }
}

export function unsupportedSerialization(name: string): TripleError {
  return new TripleError(
    TripleCode.UNIMPLEMENTED,
    `The serialization ${name} is not supported. Select Hessian on the Java side: ` +
      'prefer.serialization=hessian2 in the provider URL, or dubbo.protocol.prefer-serialization=hessian2',
  );
}
