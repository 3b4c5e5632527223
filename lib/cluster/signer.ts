import type { RemoteService } from '../client/remote-method';
import {
  basicAuthorization,
  credentialsIn,
  signCall,
  tokenIn,
  type TripleAuth,
} from '../protocol/credentials';
import { TripleMetadata } from '../protocol/metadata';
import type { Parameters } from '../protocol/parameters';
import { messageOf, type TripleError } from '../protocol/triple-error';

/** Where Java's errors repeat what they were sent. */
const ECHOED_SECRET =
  /(incorrect token is |\b(?:token|signature|password)=|\bauthorization=Basic )[^\s,&}\]]+/gi;

/** Gives a call's metadata with the token and credentials that one provider asks for. */
export type Signer = (metadata?: TripleMetadata) => TripleMetadata;

/** Nothing if the provider asks for none. */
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
    // The call goes ahead, as its metadata may hold credentials.
    warn(messageOf(error));
  }
  if (!token && !auth) return undefined;
  const fixed = new TripleMetadata();
  if (token) fixed.appendReceived('token', token);
  if (auth && 'username' in auth) fixed.set('authorization', basicAuthorization(auth));
  const keys = auth && 'accessKeyId' in auth ? auth : undefined;
  if (!keys) return (metadata) => (metadata ? new TripleMetadata(fixed).merge(metadata) : fixed);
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

export function hideSecrets(error: TripleError): void {
  for (let link: unknown = error, depth = 0; link instanceof Error && depth < 8; link = link.cause, depth++) {
    const hidden = link.message.replace(ECHOED_SECRET, '$1…');
    if (hidden === link.message) continue;
    link.stack = link.stack?.replace(ECHOED_SECRET, '$1…');
    link.message = hidden;
  }
}
