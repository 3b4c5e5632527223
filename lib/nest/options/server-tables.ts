import type { QosOptions } from '../../qos/qos';
import type { CorsOptions } from '../../server/http/cors';
import type { ProviderOptions } from '../../server/service-settings';
import { TripleHealth } from '../../services/triple-health';
import type { TransportLogger } from '../../support/logger';
import type { PropagationOptions } from '../propagation';
import type { TripleServiceOptions } from '../server/handlers/handler-declaration';
import type { TripleServerInit } from '../server/server-options';
import {
  AMOUNT,
  CAPACITY,
  choice,
  DELAY,
  either,
  FLAG,
  FUNCTION,
  instanceOf,
  LABEL,
  listOf,
  OBJECT,
  OFF,
  type OptionKind,
  PORT,
  REFUSED,
  TEXT,
  TIME_LIMIT,
  WORDS,
} from './option-kinds';
import { nested, type OptionTable, readOptions } from './read-options';
import { checkCenterOptions, SHARED, TLS } from './shared-tables';

/**
 * Keeps text as it is, because any text can be a token. An empty token is refused later, and must not count
 * as "no token".
 */
const TOKEN: OptionKind = {
  expected: 'true, false or text',
  read: (value) => (typeof value === 'string' || typeof value === 'boolean' ? value : REFUSED),
};

const PROVIDER: OptionTable<ProviderOptions> = {
  timeout: TIME_LIMIT,
  token: TOKEN,
  auth: OBJECT,
  parameters: OBJECT,
};

const SERVICE: OptionTable<TripleServiceOptions> = {
  ...PROVIDER,
  group: LABEL,
  version: LABEL,
  alias: WORDS,
  scope: AMOUNT,
  durable: FLAG,
};

export const SERVER: OptionTable<TripleServerInit> = {
  ...SHARED,
  ...PROVIDER,
  url: LABEL,
  tls: either(OFF, TLS),
  compression: WORDS,
  requireProtocolVersion: FLAG,
  gracePeriod: DELAY,
  drainDelay: DELAY,
  shedLoad: either(FLAG, DELAY),
  maxConcurrentCalls: CAPACITY,
  maxConcurrentStreams: CAPACITY,
  maxConnections: CAPACITY,
  maxReceivingBytes: AMOUNT,
  handshakeTimeout: TIME_LIMIT,
  requestTimeout: TIME_LIMIT,
  idleTimeout: TIME_LIMIT,
  maxConnectionAge: TIME_LIMIT,
  maxConnectionAgeGrace: TIME_LIMIT,
  keepaliveInterval: TIME_LIMIT,
  keepaliveTimeout: TIME_LIMIT,
  streamResetBurst: AMOUNT,
  streamResetRate: AMOUNT,

  registerMode: choice('all', 'interface', 'instance'),
  metadataStorage: choice('local', 'remote'),
  advertise: nested({ host: TEXT, port: PORT }),
  weight: AMOUNT,
  warmup: DELAY,
  tag: LABEL,
  withdrawalDelay: DELAY,

  services: listOf(either(TEXT, OBJECT)),
  propagation: either(
    FLAG,
    nested<PropagationOptions>({ attachments: either(choice('all'), WORDS), tag: FLAG }),
  ),
  qos: either(FLAG, nested<QosOptions>({ port: PORT, host: TEXT })),
  dubbo: either(FLAG, choice('only')),
  cors: either(
    FLAG,
    nested<CorsOptions>({
      origin: either(WORDS, FUNCTION),
      credentials: FLAG,
      exposedHeaders: WORDS,
      maxAge: AMOUNT,
    }),
  ),
  health: either(FLAG, instanceOf(TripleHealth)),
  rest: FLAG,
  javaRoutes: FLAG,
  openapi: FLAG,
  reflection: FLAG,
  telemetry: FLAG,
  accessLog: FLAG,
  slowCall: TIME_LIMIT,
};

export function readServerOptions(given: TripleServerInit, logger: TransportLogger): TripleServerInit {
  const options = readOptions(given, SERVER, logger);
  checkCenterOptions(options);
  if (typeof options.cors === 'object' && options.cors.origin === undefined)
    throw new TypeError('The option cors.origin is missing; cors: true allows any');
  return options;
}

export function readServiceOptions(
  given: TripleServiceOptions,
  logger: TransportLogger,
): TripleServiceOptions {
  return readOptions(given, SERVICE, logger);
}
