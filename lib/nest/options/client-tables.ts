import type { CallDefaults, CallerOptions } from '../../client/call-options';
import { BALANCER_NAMES, type ClusterPolicy, STRATEGY_NAMES } from '../../cluster/cluster-options';
import { TripleCode } from '../../protocol/triple-code';
import type { TransportLogger } from '../../support/logger';
import type { StubInit, TripleClientInit, TripleStubOptions } from '../client/client-options';
import {
  AMOUNT,
  CAPACITY,
  choice,
  DELAY,
  either,
  FLAG,
  FUNCTION,
  LABEL,
  LIST,
  listOf,
  OBJECT,
  oneOrMore,
  type OptionKind,
  REFUSED,
  TEXT,
  TIME_LIMIT,
  WORDS,
} from './option-kinds';
import { nested, type OptionTable, readOptions } from './read-options';
import { checkCenterOptions, SERIALIZATION, SHARED, TLS } from './shared-tables';

const CODE: OptionKind = {
  expected: 'a TripleCode',
  read: (value, place) => {
    const code = AMOUNT.read(value, place);
    return typeof code === 'number' && code in TripleCode ? code : REFUSED;
  },
};

const SHARE: OptionKind = {
  expected: 'a number from 0 to 1',
  read: (value, place) => {
    const share = AMOUNT.read(value, place);
    return typeof share === 'number' && share > 1 ? REFUSED : share;
  },
};

/**
 * A hash key or a tag. On a stub or a call it is often an id, so any number or bigint is accepted as text.
 */
const KEY: OptionKind = {
  expected: 'text',
  read(value, { name }) {
    if (['string', 'number', 'bigint'].includes(typeof value)) return String(value);
    throw new TypeError(`The option ${name} must be text; got ${typeof value}`);
  },
};

/** What a client, a stub and a call all take. */
export const POLICY: OptionTable<ClusterPolicy> = {
  loadBalance: either(choice(...BALANCER_NAMES), FUNCTION),
  hashKey: KEY,
  sticky: FLAG,
  cluster: choice(...STRATEGY_NAMES),
  idempotent: FLAG,
  attemptTimeout: TIME_LIMIT,
  retries: AMOUNT,
  retryOn: listOf(CODE),
  retryDelay: either(DELAY, nested({ initial: DELAY, max: DELAY })),
  waitForReady: FLAG,
  forks: AMOUNT,
  tag: KEY,
  forceTag: FLAG,
  fallback: FUNCTION,
  merger: FUNCTION,
};

/** What a client and a stub both take. */
const CALLING: OptionTable<CallDefaults & CallerOptions & ClusterPolicy> = {
  ...POLICY,
  timeout: TIME_LIMIT,
  metadata: either(OBJECT, LIST),
  compression: TEXT,
  auth: OBJECT,
  parameters: OBJECT,
};

export const STUB: OptionTable<TripleStubOptions> = {
  ...CALLING,
  group: LABEL,
  version: LABEL,
  providedBy: WORDS,
  serialization: SERIALIZATION,
  alias: TEXT,
  methodAliases: OBJECT,
};

export const CLIENT: OptionTable<TripleClientInit> = {
  ...SHARED,
  ...CALLING,
  hashKey: LABEL,
  tag: LABEL,
  url: oneOrMore(LABEL),
  resolver: OBJECT,
  dnsRefreshInterval: TIME_LIMIT,
  ejection: either(
    FLAG,
    nested({ minFailures: CAPACITY, minFailureRate: SHARE, baseTime: CAPACITY, maxTime: CAPACITY }),
  ),
  protocol: choice('grpc', 'http'),
  httpVersion: choice('1.1', '2'),
  format: choice('proto', 'json'),
  tls: either(FLAG, TLS),
  authority: TEXT,
  proxy: TEXT,
  interceptors: listOf(FUNCTION),
  connections: CAPACITY,
  connectTimeout: TIME_LIMIT,
  maxReconnectDelay: DELAY,
  keepaliveInterval: TIME_LIMIT,
  keepaliveTimeout: TIME_LIMIT,
  maxQueuedCalls: AMOUNT,
  gracePeriod: DELAY,
  migration: choice('APPLICATION_FIRST', 'FORCE_APPLICATION', 'FORCE_INTERFACE'),
  telemetry: FLAG,
};

export function readClientOptions(given: TripleClientInit, logger: TransportLogger): TripleClientInit {
  const options = readOptions(given, CLIENT, logger);
  checkCenterOptions(options);
  const [source, ...outranked] = (['resolver', 'registry', 'url'] as const).filter((name) => options[name]);
  for (const name of outranked)
    logger.warn(`The option ${name} is ignored, as the providers come from the option ${source}`);
  return options;
}

export function readStubOptions(given: StubInit, logger: TransportLogger): StubInit {
  return readOptions(given, { ...STUB, promises: FLAG }, logger);
}
