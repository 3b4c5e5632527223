import type { Invocation } from '../../client/invocation';
import { type RemoteMethod, remoteMethod } from '../../client/remote-method';
import { type Parameters, readFlag, readInteger } from '../../protocol/parameters';
import { JavaMethod } from '../../schema/java/definition/java-schema';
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

/** Stands for a `loadBalance` function among the parameters' texts. */
const OWN_BALANCER = '(function)';

/** How one method is called on one provider: all that its URL, the rules and the options decide. */
export interface AttemptPlan {
  /** With the provider's path, group and version. */
  readonly method: RemoteMethod;
  /** The `calledName`. */
  readonly name: string;
  readonly serialization?: string;
  /** Says so if the provider lists only serializations that we lack. */
  readonly unsupportedSerialization?: string;
  readonly signer?: Signer;
  /** For a dubbo:// call that is one-way or has callbacks: what its invocation gets besides. */
  readonly dubbo?: Partial<Pick<Invocation, 'isOneWay' | 'parameters'>>;
  /** The timeout that a rule or the stub states, in ms. Infinity if none does. */
  readonly statedTimeout: number;
  /** The same, or else the provider's. */
  readonly timeout: number;
  /** The option, which replaces the provider's timeout. */
  readonly attemptTimeout?: number;
  /** How many calls of this method the provider gets at once. */
  readonly actives: number;
  readonly loadBalance: NonNullable<ClusterPolicy['loadBalance']>;
  /** The positions of the arguments that `consistenthash` goes by. */
  readonly hashArguments: readonly number[];
  readonly hashNodes: number;
  readonly sticky: boolean;
  readonly retries: number;
}

/** The name that a method's parameters and signatures go by. For a generic call that is the real method's. */
export function calledName({ method, request }: Pick<Invocation, 'method' | 'request'>): string {
  return method.name === '$invoke' && Array.isArray(request) ? String(request[0]) : method.name;
}

/** `policy` is the stub's. `name` is the `calledName`. */
export function planAttempt(
  provider: TripleProvider,
  method: RemoteMethod,
  name: string,
  policy: ClusterPolicy,
  warn: (message: string) => void,
): AttemptPlan {
  const { service, schema } = method;
  const { overrides } = provider;
  /** In Java's order, except that whatever the user states outranks the provider's value for one method. */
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
    // Java takes neither this nor `retries` from a provider.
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
  // A generic provider is called by another method, to which no alias applies.
  return remoteMethod(
    { ...service, path, group, version },
    schema,
    schema === method.schema ? method.name : schema.name,
  );
}

/** Over Triple, Dubbo Java lists paths that it does not answer at: a custom one, and before 3.3 a context path. */
function pathAt(
  { path, protocol, parameters }: TripleProvider,
  { schema }: RemoteMethod,
): string | undefined {
  if (!path || protocol === 'dubbo' || !parameters?.release) return path;
  const name = path.slice(path.lastIndexOf('/') + 1);
  if (schema instanceof JavaMethod && name !== parameters.interface) return parameters.interface ?? path;
  return /^3\.[0-2]\./.test(parameters.release) ? name : path;
}
