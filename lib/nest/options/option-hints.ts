import { distance } from 'fastest-levenshtein';

/** Options of Nest's own transports, by the option that does their job here. */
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

/** For a server's or a client's own options, where Nest's transports have one that we have no use for. */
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
const MAX_GAP = 1 / 3;

/** What follows "is ignored" in the warning of an unknown option: a further sentence, or nothing. */
export function hintFor(key: string, known: readonly string[], prefix = ''): string {
  const counterpart = known.find((name) => COUNTERPARTS[name]?.includes(key));
  if (counterpart)
    return `. Use ${prefix}${counterpart}${counterpart === 'url' ? ", as in '127.0.0.1:50051'" : ''}`;
  const foreign = known.includes('url') && WITHOUT_COUNTERPART.find(([, keys]) => keys.includes(key));
  if (foreign) return `. ${foreign[0]}`;
  const nearest = known.reduce((best, name) => (gap(key, name) < gap(key, best) ? name : best));
  return gap(key, nearest) <= MAX_GAP ? `. The nearest is ${prefix}${nearest}` : '';
}

/** Relative to length, or a short name would be near everything. */
function gap(typed: string, name: string): number {
  const [a, b] = [typed.toLowerCase(), name.toLowerCase()];
  const edits = distance(a, b);
  // Two letters that changed places are one slip.
  const isSwap = edits === 2 && [...a].sort().join() === [...b].sort().join();
  return (isSwap ? 1 : edits) / Math.max(a.length, b.length);
}
