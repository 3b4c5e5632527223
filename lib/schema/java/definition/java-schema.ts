import { standardDetails } from '../../protobuf/details';
import type {
  MessageFormat,
  MethodCodec,
  MethodSchema,
  MethodSelector,
  ServiceSchema,
} from '../../service-schema';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../../value-options';
import { ECHO_METHOD, GENERIC_METHODS } from '../wire/java-call';
import type { JavaInterfaceOptions, JavaMethodDeclaration } from './java-interface';
import { type JavaType, JavaTypes } from './java-type';
import { chooseByJson, jsonCodec } from '../wire/json-codec';
import { Serializers } from '../wire/serialization';
import type { ValueContext } from '../values/value-stream';
import { WrapperCodec } from '../wire/wrapper-codec';

export const STREAM_OBSERVER = 'org.apache.dubbo.common.stream.StreamObserver';

export class JavaMethod implements MethodSchema {
  readonly name: string;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
  readonly idempotent: boolean;
  readonly arity: number;
  readonly hasEmptyReply: boolean;
  readonly params: readonly JavaType[];
  readonly returns: JavaType;
  /** The erased parameter types, as they are sent. */
  readonly typeNames: readonly string[];
  readonly context: ValueContext;
  private json?: MethodCodec;

  constructor(
    private readonly service: JavaService,
    readonly localName: string,
    { name = localName, params = [], returns = 'void', stream, idempotent = false }: JavaMethodDeclaration,
  ) {
    if (stream !== undefined && !['server', 'client', 'bidi'].includes(stream))
      throw new Error("stream must be 'server', 'client' or 'bidi'");
    this.context = service.context;
    this.name = name;
    this.requestStream = stream === 'client' || stream === 'bidi';
    this.responseStream = stream === 'server' || stream === 'bidi';
    this.idempotent = idempotent;
    this.arity = params.length;
    this.params = params.map((text) => this.context.types.of(text));
    this.returns = this.context.types.of(returns);
    this.hasEmptyReply = this.returns.kind === 'void';
    this.typeNames = [
      ...this.params.map((type) => type.name),
      ...(stream === 'server' ? [STREAM_OBSERVER] : []),
    ];
    if (this.requestStream && this.arity !== 1)
      throw new Error("a streamed request has one entry in params: its messages' type");
  }

  codec(format: MessageFormat): MethodCodec {
    return format === 'json' ? (this.json ??= jsonCodec(this)) : new WrapperCodec(this.service, this);
  }
}

export class JavaService implements ServiceSchema {
  readonly methods: readonly JavaMethod[];
  readonly details = standardDetails;
  readonly selectors = new Map<string, MethodSelector>();
  readonly context: ValueContext;
  readonly serializers: Serializers;

  constructor(
    readonly name: string,
    methods: Readonly<Record<string, JavaMethodDeclaration>>,
    { classes = {}, serializations = [], longs }: JavaInterfaceOptions,
    options: ValueOptions,
  ) {
    const types = new JavaTypes(classes);
    this.context = {
      types,
      longs: longs ?? options.longs,
      strict: options.strict,
      timeZone: options.timeZone,
      maxDepth: options.maxDepth ?? DEFAULT_MAX_DEPTH,
    };
    this.serializers = new Serializers(serializations, this.context);
    for (const className of Object.keys(classes)) {
      const type = types.of(className);
      if (type.kind === 'object') naming(className, () => type.fields());
    }
    this.methods = Object.entries(methods).map(([localName, method]) =>
      naming(`${name}.${localName}`, () => new JavaMethod(this, localName, method)),
    );
    const overloaded = this.methods
      .map((method) => method.name)
      .filter((each, index, names) => names.indexOf(each) !== index);
    for (const methodName of [...overloaded, ...GENERIC_METHODS, ECHO_METHOD]) {
      this.selectors.set(methodName, (bytes, format) =>
        format === 'json'
          ? chooseByJson(this.methods, methodName, bytes)
          : new WrapperCodec(this).choose(methodName, bytes),
      );
    }
  }
}

function naming<Result>(what: string, build: () => Result): Result {
  try {
    return build();
  } catch (error) {
    throw new Error(`Invalid definition of ${what}: ${(error as Error).message}`, { cause: error });
  }
}
