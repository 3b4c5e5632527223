import type { MethodDefinition, ServiceDefinition } from '@grpc/grpc-js';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, TripleError } from '../../protocol/triple-error';
import { splitMethodPath } from '../../schema/method-names';
import { standardDetails } from '../../schema/protobuf/details';
import type { MessageCodec, MethodCodec, MethodSchema, ServiceSchema } from '../../schema/service-schema';
import { asBuffer } from '../../support/bytes';
import { preferCompiled } from './compiled-serializers';

// Messages pass through the functions of the application's service definition, or through compiled ones that give the
// same results. So `loader` options and ts-proto's wrappers give exactly the values that the application expects.

export type LoaderMethod = MethodDefinition<unknown, unknown>;

/** Maximum size in bytes of a sent message: `request` on a client and `response` on a server. */
export type SendLimits = Partial<Record<'request' | 'response', number>>;

export function serviceNameOf(definition: ServiceDefinition): string | undefined {
  return splitMethodPath(Object.values(definition)[0]?.path ?? '')?.service;
}

/** `own` is the same service as this package parsed it. JSON calls need it. */
export function loaderMethod(method: LoaderMethod, limits: SendLimits, own?: ServiceSchema): MethodSchema {
  const name = splitMethodPath(method.path)!.method;
  const twin = own?.methods.find((other) => other.name === name);
  const binary: MethodCodec = {
    request: messageCodec(method.requestSerialize, method.requestDeserialize, limits.request),
    response: messageCodec(method.responseSerialize, method.responseDeserialize, limits.response),
  };
  let json: MethodCodec | undefined;
  return {
    name,
    localName: name,
    requestStream: method.requestStream,
    responseStream: method.responseStream,
    idempotent: false,
    arity: 1,
    codec(format) {
      if (format === 'proto') return binary;
      if (!twin) throw new TripleError(TripleCode.UNIMPLEMENTED, `${method.path} has no schema for JSON`);
      return (json ??= {
        request: viaBinary(binary.request, twin.codec('proto').request, twin.codec('json').request),
        response: viaBinary(binary.response, twin.codec('proto').response, twin.codec('json').response),
      });
    },
  };
}

/**
 * A copy of `own` in which `methods` replace those with the same names. It keeps its class, which reflection checks.
 */
export function withMethods(
  name: string,
  methods: readonly MethodSchema[],
  own?: ServiceSchema,
): ServiceSchema {
  if (!own) return { name, methods, details: standardDetails };
  const others = own.methods.filter((other) => !methods.some((method) => method.name === other.name));
  return Object.assign(Object.create(own), { methods: [...methods, ...others] });
}

function messageCodec(
  givenSerialize: (value: unknown) => Uint8Array,
  givenDeserialize: (bytes: Buffer) => unknown,
  limit = Infinity,
): MessageCodec {
  const [serialize, deserialize] = [preferCompiled(givenSerialize), preferCompiled(givenDeserialize)];
  return {
    encode(value) {
      let bytes: Uint8Array;
      try {
        bytes = serialize(value);
      } catch (error) {
        throw asTripleError(error, TripleCode.INTERNAL, 'Cannot serialize the message');
      }
      if (bytes.length <= limit) return bytes;
      throw new TripleError(
        TripleCode.RESOURCE_EXHAUSTED,
        `A message of ${bytes.length} bytes exceeds maxSendMessageLength (${limit})`,
      );
    },
    decode(bytes) {
      try {
        return deserialize(bytes);
      } catch (error) {
        throw asTripleError(error, TripleCode.INTERNAL, 'Cannot deserialize the message');
      }
    },
  };
}

function viaBinary(loader: MessageCodec, binary: MessageCodec, json: MessageCodec): MessageCodec {
  return {
    encode: (value) => json.encode(binary.decode(asBuffer(loader.encode(value)))),
    // Copy the bytes, because decoded `bytes` fields share memory with their input.
    decode: (text) => loader.decode(Buffer.from(binary.encode(json.decode(text)))),
  };
}
