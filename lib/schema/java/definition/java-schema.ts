import type { TransportLogger } from '../../../support/logger';
import { standardDetails } from '../../protobuf/details';
import type {
  CallbackParam,
  MessageFormat,
  MethodCodec,
  MethodSelector,
  ServiceSchema,
} from '../../service-schema';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../../value-options';
import { checkAnnotations } from '../fastjson2/annotated-fields';
import { classesNotAsText, dependsOnRelease, USUALLY_NOT_AS_TEXT } from '../fastjson2/time-forms';
import type { ValueContext } from '../values/value-stream';
import { ECHO_METHOD, GENERIC_METHODS, GENERIC_PARAMETERS } from '../wire/java-call';
import { chooseByJson, jsonCodec } from '../wire/json-codec';
import { FASTJSON2, HESSIAN2, Serializers } from '../wire/serialization';
import { WrapperCodec } from '../wire/wrapper-codec';
import { callbackParams } from './callback-params';
import type { JavaInterfaceOptions, JavaMethodDeclaration, JavaRouteDeclaration } from './declarations';
import type { JavaSignature } from './java-signature';
import { descriptorOf, type JavaType } from './java-type';
import { JavaTypes } from './java-types';
import { isJdkName } from './jdk-classes';

export const STREAM_OBSERVER = 'org.apache.dubbo.common.stream.StreamObserver';

type Parameters = Readonly<Record<string, string>>;

export class JavaMethod implements JavaSignature {
  readonly isJava = true;
  readonly name: string;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
  readonly idempotent: boolean;
  readonly arity: number;
  readonly hasEmptyReply: boolean;
  readonly params: readonly JavaType[];
  readonly paramNames?: readonly string[];
  readonly routes: readonly JavaRouteDeclaration[];
  readonly defaultRoute: NonNullable<JavaMethodDeclaration['defaultRoute']>;
  readonly returns: JavaType;
  readonly typeNames: readonly string[];
  readonly descriptor: string;
  readonly callbacks?: readonly CallbackParam[];
  private json?: MethodCodec;
  /**
   * Cached copies of this method, for providers that need `$invoke` or another release's form of `java.time`
   * values.
   */
  private readonly variants = new Map<string, JavaMethod>();

  constructor(
    readonly service: JavaService,
    readonly localName: string,
    private readonly declaration: JavaMethodDeclaration,
    readonly target?: JavaSignature,
    readonly context = service.context,
  ) {
    const { name = localName, params = [], erasedParams = params, returns = 'void', stream } = declaration;
    if (stream !== undefined && !['server', 'client', 'bidi'].includes(stream))
      throw new Error("stream must be 'server', 'client' or 'bidi'");
    if (erasedParams.length !== params.length)
      throw new Error('erasedParams needs an entry for each of params');
    const { paramNames, routes = [], defaultRoute = {} } = declaration;
    if (paramNames && (paramNames.length !== params.length || new Set(paramNames).size < params.length))
      throw new Error('paramNames needs a name of its own for each of params');
    [this.paramNames, this.routes, this.defaultRoute] = [paramNames, routes, defaultRoute];
    const { types } = context;
    this.name = target ? GENERIC_METHODS[0] : name;
    this.requestStream = stream === 'client' || stream === 'bidi';
    this.responseStream = stream === 'server' || stream === 'bidi';
    this.idempotent = declaration.idempotent ?? false;
    this.arity = params.length;
    this.params = params.map((text) => types.of(text));
    this.returns = types.of(returns);
    this.hasEmptyReply = this.returns.kind === 'void';
    this.typeNames = [
      ...(target ? GENERIC_PARAMETERS : erasedParams).map((text) => types.of(text).name),
      ...(stream === 'server' ? [STREAM_OBSERVER] : []),
    ];
    this.descriptor = this.typeNames.map(descriptorOf).join('');
    this.callbacks = callbackParams(
      declaration,
      this.params.map((type) => type.name),
      (definition) => definition.schema(service.options, service.context.logger),
    );
    if (this.requestStream && this.arity !== 1)
      throw new Error("a streamed request has one entry in params: its messages' type");
  }

  codec(format: MessageFormat, serialization?: string): MethodCodec {
    return format === 'json'
      ? (this.json ??= jsonCodec(this))
      : new WrapperCodec(this.service, this, serialization);
  }

  serializationFor(parameters: Parameters): string {
    const { serializers, declaresClasses } = this.service;
    if (serializers.chosen) return serializers.chosen.name;
    // Use Hessian for undeclared classes. fastjson2 omits zero fields and enum names, as it expects the
    // reader to know the class.
    const needsHessian = !declaresClasses && [...this.params, this.returns].some(namesOwnClass);
    return needsHessian ? HESSIAN2.name : serializers.preferredBy(parameters);
  }

  unsupportedSerializationAt(parameters: Parameters): string | undefined {
    return this.service.serializers.errorIfUnsupported(parameters)?.message;
  }

  forProvider({ generic = '', release }: Parameters): JavaMethod {
    const isTyped = !this.name.startsWith('$') && !this.requestStream && !this.responseStream;
    const isGeneric = isTyped && !this.callbacks && /^(true|raw\.return)$/i.test(generic);
    const notAsText = classesNotAsText(this.service.dependsOnRelease ? release : undefined);
    if (!isGeneric && notAsText.length === USUALLY_NOT_AS_TEXT.length) return this;
    const key = `${isGeneric} ${notAsText.length}`;
    const context = { ...this.context, notAsText };
    if (!this.variants.has(key))
      this.variants.set(
        key,
        new JavaMethod(this.service, this.localName, this.declaration, isGeneric ? this : undefined, context),
      );
    return this.variants.get(key)!;
  }
}

function namesOwnClass(type: JavaType): boolean {
  if (type.kind === 'list' || type.kind === 'optional') return namesOwnClass(type.item);
  if (type.kind === 'map') return namesOwnClass(type.key) || namesOwnClass(type.value);
  return type.kind === 'object' && !isJdkName(type.name);
}

export class JavaService implements ServiceSchema {
  readonly methods: readonly JavaMethod[];
  readonly details = standardDetails;
  readonly selectors = new Map<string, MethodSelector>();
  readonly context: ValueContext;
  readonly serializers: Serializers;
  readonly serializations: readonly string[];
  readonly declaresClasses: boolean;
  readonly dependsOnRelease: boolean;

  constructor(
    readonly name: string,
    methods: Readonly<Record<string, JavaMethodDeclaration>>,
    { classes = {}, serializations = [], longs, maps }: JavaInterfaceOptions,
    readonly options: ValueOptions,
    logger?: TransportLogger,
  ) {
    const types = new JavaTypes(classes);
    this.context = {
      types,
      logger,
      longs: longs ?? options.longs,
      maps: maps ?? options.maps,
      tagValues: options.tagValues,
      strict: options.strict,
      timeZone: options.timeZone,
      maxDepth: options.maxDepth ?? DEFAULT_MAX_DEPTH,
    };
    this.serializers = new Serializers(serializations, options.serialization);
    this.serializations = [
      ...new Set([options.serialization ?? HESSIAN2.name, HESSIAN2.name, FASTJSON2.name]),
    ];
    this.declaresClasses = Object.keys(classes).length > 0;
    this.dependsOnRelease = dependsOnRelease([methods, classes]);
    for (const className of Object.keys(classes)) {
      naming(className, () => {
        const type = types.of(className);
        if (type.kind === 'object') checkAnnotations(type);
      });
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
