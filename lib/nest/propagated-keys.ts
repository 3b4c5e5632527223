import { TripleMetadata } from '../protocol/metadata';
import { FORCE_TAG_KEY, TAG_KEY } from '../protocol/tags';
import type { TransportLogger } from '../support/logger';
import { quote } from '../support/quote';

/**
 * The keys of W3C trace context (OpenTelemetry, Micrometer), Zipkin's B3, SkyWalking and Seata. All keys in
 * this file are in lower case.
 */
const TRACE_AND_TRANSACTION = [
  ...['traceparent', 'tracestate', 'baggage'],
  ...['b3', 'x-b3-traceid', 'x-b3-spanid', 'x-b3-parentspanid', 'x-b3-sampled', 'x-b3-flags'],
  ...['sw8', 'sw8-correlation', 'sw8-x'],
  ...['tx_xid', 'tx_branch_type'],
];

const CREDENTIALS = new Set([
  ...['authorization', 'proxy-authorization', 'cookie', 'x-api-key', 'x-auth-token'],
  ...['token', 'username', 'password', 'ak', 'signature'],
]);
/** These keys are credentials only in a call that is signed with an access key. */
const SIGNED_WITH = ['timestamp', 'consumer'];

/** Dubbo's keys that describe one call. They are not passed on, because the next call sets its own. */
const CALL_KEYS = new Set([
  ...['path', 'interface', 'group', 'version', 'dubbo', 'timeout', '_to', 'async', 'generic'],
  ...['remote.application', 'tri-consumer-appname', TAG_KEY, FORCE_TAG_KEY],
  'grpc-previous-rpc-attempts',
]);
/** The standard HTTP headers, which Dubbo Java does not pass on either. */
const HTTP_HEADER =
  /^(accept(-charset|-datetime|-language)?|access-control-request-(headers|method)|cache-control|content-md5|date|dnt|forwarded|from|if-(match|modified-since|none-match|range|unmodified-since)|max-forwards|origin|pragma|range|referer|sec-fetch-(dest|mode|site|user)|upgrade-insecure-requests|user-agent)$/;

/** Returns the part of an incoming call's metadata that its outgoing calls should send. */
export type MetadataFilter = (received: TripleMetadata) => TripleMetadata;

export function metadataFilter(chosen: 'all' | readonly string[], logger: TransportLogger): MetadataFilter {
  const listed = new Set(TRACE_AND_TRANSACTION);
  for (const key of chosen === 'all' ? [] : chosen) {
    const name = key.toLowerCase();
    if (CREDENTIALS.has(name) || CALL_KEYS.has(name))
      logger.warn(`The option propagation.attachments lists ${quote(key)}, which ${whyKeptBack(name)}`);
    else listed.add(name);
  }
  const passes = (name: string, received: TripleMetadata): boolean => {
    if (chosen !== 'all') return listed.has(name);
    if (SIGNED_WITH.includes(name)) return !received.has('ak');
    return !CREDENTIALS.has(name) && !CALL_KEYS.has(name) && !HTTP_HEADER.test(name);
  };
  return (received) => {
    // Copy everything and then delete, because a copy keeps each key's spelling and the Java type of its
    // value.
    const passed = new TripleMetadata(received);
    for (const [key] of received) if (!passes(key.toLowerCase(), received)) passed.delete(key);
    return passed;
  };
}

function whyKeptBack(name: string): string {
  if (name === TAG_KEY) return 'is passed on by propagation.tag instead';
  return `${CREDENTIALS.has(name) ? 'holds credentials' : 'describes one call only'}, and is never passed on`;
}
