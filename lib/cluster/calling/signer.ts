import type { RemoteService } from '../../client/remote-method';
import {
  basicAuthorization,
  credentialsIn,
  signCall,
  tokenIn,
  type TripleAuth,
} from '../../protocol/credentials';
import { TripleMetadata } from '../../protocol/metadata';
import type { Parameters } from '../../protocol/parameters';
import { messageOf } from '../../protocol/triple-error';

/** Matches the secrets that Java's error texts repeat from the request. */
const ECHOED_SECRET =
  /(incorrect token is |\b(?:token|signature|password)=|\bauthorization=Basic )[^\s,&}\]]+/gi;

/**
 * Deep enough to reach the lines of a `DebugInfo` detail. It must be limited, as a Java exception is often its own
 * cause.
 */
const MAX_DEPTH = 4;

/** Returns a call's metadata with the token and credentials that one provider requires. */
export type Signer = (metadata?: TripleMetadata) => TripleMetadata;

/** Returns nothing if the provider requires no token or credentials. */
export function signerFor(
  parameters: Parameters,
  service: RemoteService,
  method: string,
  warn: (message: string) => void,
): Signer | undefined {
  const token = tokenIn(parameters);
  let auth: TripleAuth | undefined;
  try {
    auth = credentialsIn(parameters);
  } catch (error) {
    // Only warn, because the call's own metadata may hold valid credentials.
    warn(messageOf(error));
  }
  if (!token && !auth) return undefined;
  const fixed = new TripleMetadata();
  if (token) fixed.appendReceived('token', token);
  if (auth && 'username' in auth) fixed.set('authorization', basicAuthorization(auth));
  const keys = auth && 'accessKeyId' in auth ? auth : undefined;
  // Our values win, because a gateway may forward metadata in which its own caller used the same keys.
  if (!keys) return (metadata) => (metadata ? new TripleMetadata(metadata).merge(fixed) : fixed);
  fixed.appendReceived('ak', keys.accessKeyId);
  // Java refuses an empty name.
  fixed.appendReceived('consumer', encodeURIComponent(service.application || 'unnamed'));
  const signed = { ...service, name: parameters.interface ?? service.name };
  return (metadata) => {
    const timestamp = String(Date.now());
    return new TripleMetadata(metadata)
      .merge(fixed)
      .set('timestamp', timestamp)
      .set('signature', signCall(signed, method, timestamp, keys.secretAccessKey));
  };
}

export function repeatsSecret(text: string): boolean {
  return text.search(ECHOED_SECRET) >= 0;
}

/** Rewrites the texts of an error in place: its message and stack, and those of its causes and details. */
export function hideSecrets(holder: object, depth = MAX_DEPTH): void {
  for (const key of Object.getOwnPropertyNames(holder)) {
    const value: unknown = Reflect.get(holder, key);
    if (typeof value === 'string') Reflect.set(holder, key, value.replace(ECHOED_SECRET, '$1…'));
    else if (depth > 0 && typeof value === 'object' && value !== null && !ArrayBuffer.isView(value))
      hideSecrets(value, depth - 1);
  }
}
