import { distance } from 'fastest-levenshtein';

/** For each of our options, the options of Nest's own transports that do the same job. */
const COUNTERPARTS: Readonly<Record<string, readonly string[]>> = {
  url: ['host', 'port', 'urls', 'servers', 'brokers'],
  maxMessageBytes: ['maxReceiveMessageLength', 'maxSendMessageLength', 'maxBufferSize'],
  maxHeaderBytes: ['maxMetadataSize'],
  maxBufferedBytes: ['maxPendingResponses', 'maxSendBufferSize'],
  keepaliveInterval: ['keepalive'],
  gracePeriod: ['gracefulShutdown'],
  retries: ['retryAttempts'],
  metadata: ['headers'],
};

const GRPC_ONLY =
  'It belongs to Transport.GRPC; GrpcCompatServer and GrpcCompatClient of "nestjs-triple/grpc" take it';
const OTHER_TRANSPORT = "It belongs to another of Nest's transports, and has no counterpart here";

/**
 * Hints for the options of Nest's transports that have no counterpart here. They apply to top-level options
 * only.
 */
const WITHOUT_COUNTERPART: readonly [hint: string, keys: readonly string[]][] = [
  ['Services are found by their names in the schema, so leave it out', ['package']],
  [GRPC_ONLY, ['loader', 'protoLoader', 'packageDefinition', 'channelOptions', 'onLoadPackageDefinition']],
  ['Give the options themselves, without transport and options around them', ['transport', 'options']],
  [
    OTHER_TRANSPORT,
    [
      ...['serializer', 'deserializer', 'socketClass', 'retryAttempts', 'retryDelay', 'wildcards'],
      ...['queue', 'queueOptions', 'noAck', 'prefetchCount', 'socketOptions', 'subscribeOptions'],
      ...['client', 'consumer', 'producer'],
    ],
  ],
];

/** The share of a name's letters that may differ in a misspelling of it. */
const MAX_RELATIVE_DISTANCE = 1 / 3;

/**
 * Returns the sentence to add to the warning about an unknown option, or an empty string if we have no hint.
 */
export function hintFor(key: string, known: readonly string[], prefix = ''): string {
  const counterpart = known.find((name) => COUNTERPARTS[name]?.includes(key));
  if (counterpart)
    return `. Use ${prefix}${counterpart}${counterpart === 'url' ? ", as in '127.0.0.1:50051'" : ''}`;
  const foreign = known.includes('url') && WITHOUT_COUNTERPART.find(([, keys]) => keys.includes(key));
  if (foreign) return `. ${foreign[0]}`;
  const nearest = known.reduce((best, name) =>
    relativeDistance(key, name) < relativeDistance(key, best) ? name : best,
  );
  return relativeDistance(key, nearest) <= MAX_RELATIVE_DISTANCE
    ? `. The nearest is ${prefix}${nearest}`
    : '';
}

/**
 * The edit distance divided by the length. Without the division, a short name would be close to everything.
 */
function relativeDistance(typed: string, name: string): number {
  const [a, b] = [typed.toLowerCase(), name.toLowerCase()];
  const edits = distance(a, b);
  // Count two swapped letters as one mistake.
  const isSwap = edits === 2 && [...a].sort().join() === [...b].sort().join();
  return (isSwap ? 1 : edits) / Math.max(a.length, b.length);
}
