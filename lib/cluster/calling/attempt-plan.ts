import type { Invocation } from '../../client/invocation';
import { type RemoteMethod, remoteMethod } from '../../client/remote-method';
import { type Parameters, readFlag, readInteger } from '../../protocol/parameters';
import { isJavaMethod } from '../../schema/is-java-method';
import { methodParameter } from '../../schema/method-parameter';
import type { MethodSchema } from '../../schema/service-schema';
import { quote } from '../../support/quote';
import { readHashArguments } from '../balancing/hash-key';
import { readHashNodes } from '../balancing/hash-ring';
import { BALANCER_NAMES, type ClusterPolicy } from '../cluster-options';
import { variantAt } from '../matching';
import type { TripleProvider } from '../provider';
import { checkCallbacks } from './callback-check';
import { DEFAULT_RETRIES } from './retry';
import { type Signer, signerFor } from './signer';

/** Represents a `loadBalance` function where parameter values are compared as text. */
const OWN_BALANCER = '(function)';

/** How one method is called on one provider. It combines the provider's URL, the rules and the options. */
export interface AttemptPlan {
  /** The method, addressed with the provider's path, group and version. */
  readonly method: RemoteMethod;
  /** The method's name in parameters. See `calledName`. */
  readonly name: string;
  readonly serialization?: string;
  /** An error text, set if the provider lists only serializations that we do not support. */
  readonly unsupportedSerialization?: string;
  readonly signer?: Signer;
  /** The extra invocation fields of a dubbo:// call that is one-way or has callbacks. */
  readonly dubbo?: Partial<Pick<Invocation, 'isOneWay' | 'parameters'>>;
  /** The timeout that a rule or the stub states, in ms. Infinity if none does. */
  readonly statedTimeout: number;
  /** `statedTimeout` if there is one, or else the provider's timeout. */
  readonly timeout: number;
  /** The `attemptTimeout` option. It replaces the provider's timeout. */
  readonly attemptTimeout?: number;
  /** The maximum number of concurrent calls of this method on the provider. */
  readonly actives: number;
  readonly loadBalance: NonNullable<ClusterPolicy['loadBalance']>;
  /** The positions of the arguments that `consistenthash` hashes. */
  readonly hashArguments: readonly number[];
  readonly hashNodes: number;
  readonly sticky: boolean;
  readonly retries: number;
}

/** Returns the method name that parameters and signatures use. For a generic call, it is the real method's name. */
export function calledName({ method, request }: Pick<Invocation, 'method' | 'request'>): string {
  return method.name === '$invoke' && Array.isArray(request) ? String(request[0]) : method.name;
}

/** Works out how to call a method on a provider. `policy` is the stub's, and `name` comes from `calledName`. */
export function planAttempt(
  provider: TripleProvider,
  method: RemoteMethod,
  name: string,
  policy: ClusterPolicy,
  warn: (message: string) => void,
): AttemptPlan {
  const { service, schema } = method;
  const { overrides } = provider;
  /**
   * Reads a parameter with Java's precedence. The exception is that any value from the user outranks the provider's
   * value for the method.
   */
  const read = (key: string, option: unknown, offered?: Parameters): string | undefined => {
    const stated = option === undefined ? service.parameters?.[key] : String(option);
    return (
      methodParameter(overrides, name, key) ??
      methodParameter(service.parameters, name, key) ??
      (stated === undefined ? methodParameter(offered, name, key) : undefined) ??
      overrides?.[key] ??
      stated ??
      offered?.[key]
    );
  };
  const parameters = { ...provider.parameters, ...service.parameters, ...overrides };
  const addressed = addressedTo(provider, method, schema.forProvider?.(parameters) ?? schema);
  const isUnary = !schema.requestStream && !schema.responseStream;
  const timeoutAmong = (offered?: Parameters): number =>
    isUnary ? limitIn(read('timeout', service.defaults.timeout, offered)) : Infinity;
  const option = typeof policy.loadBalance === 'function' ? OWN_BALANCER : policy.loadBalance;
  const balancer = read('loadbalance', option, provider.parameters) ?? 'random';
  const loadBalance =
    balancer === option
      ? policy.loadBalance
      : BALANCER_NAMES.find((known) => known === balancer.toLowerCase());
  if (!loadBalance) warn(`loadbalance=${quote(balancer)} is not supported, so calls are spread at random`);
  checkCallbacks(provider, schema, name, warn);
  const isOneWay =
    provider.protocol === 'dubbo' && readFlag(read('return', undefined, provider.parameters)) === false;
  return {
    method: addressed,
    name,
    serialization: service.options.serialization ?? schema.serializationFor?.(parameters),
    unsupportedSerialization: schema.unsupportedSerializationAt?.(parameters),
    signer: signerFor(parameters, addressed.service, name, warn),
    dubbo: isOneWay ? { isOneWay, parameters } : schema.callbacks && { parameters },
    statedTimeout: timeoutAmong(),
    timeout: timeoutAmong(provider.parameters),
    attemptTimeout: isUnary ? policy.attemptTimeout : undefined,
    // As in Java, the provider's URL cannot set `actives` or `retries`.
    actives: limitIn(read('actives', undefined)),
    loadBalance: loadBalance ?? 'random',
    hashArguments: readHashArguments(read('hash.arguments', undefined, provider.parameters), warn),
    hashNodes: readHashNodes(read('hash.nodes', undefined, provider.parameters), warn),
    sticky: readFlag(read('sticky', policy.sticky, provider.parameters)) ?? false,
    retries: readInteger(read('retries', policy.retries)) ?? policy.retries ?? DEFAULT_RETRIES,
  };
}

/** For Dubbo, 0 or less is no limit. */
function limitIn(text: string | undefined): number {
  const limit = readInteger(text) ?? 0;
  return limit > 0 ? limit : Infinity;
}

function addressedTo(provider: TripleProvider, method: RemoteMethod, schema: MethodSchema): RemoteMethod {
  const { service } = method;
  const { group, version } = variantAt(provider, service);
  const path = pathAt(provider, method) || service.path;
  const isSame = path === service.path && group === service.group && version === service.version;
  if (isSame && schema === method.schema) return method;
  // A generic provider is called through `$invoke`, so the method's alias does not apply.
  return remoteMethod(
    { ...service, path, group, version },
    schema,
    schema === method.schema ? method.name : schema.name,
  );
}

/**
 * Returns the path to call. Over Triple, Dubbo Java registers paths that it does not serve: a custom path, and before
 * 3.3 a context path. Those are replaced with the path that it does serve.
 */
function pathAt(
  { path, protocol, parameters }: TripleProvider,
  { schema }: RemoteMethod,
): string | undefined {
  if (!path || protocol === 'dubbo' || !parameters?.release) return path;
  const name = path.slice(path.lastIndexOf('/') + 1);
  if (isJavaMethod(schema) && name !== parameters.interface) return parameters.interface ?? path;
  return /^3\.[0-2]\./.test(parameters.release) ? name : path;
}
