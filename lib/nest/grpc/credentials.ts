import type { ConnectionOptions, SecureContext, TlsOptions } from 'node:tls';
import type { CallCredentials } from '@grpc/grpc-js';
import type { TripleInterceptor } from '../../client/call-options';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError } from '../../protocol/triple-error';
import { withoutUnset } from '../options/read-options';

// grpc-js has no public way to read credentials, so we read private members. Credentials of any other shape
// are refused. A change in grpc-js can therefore stop the start, but can never turn TLS off.

interface ServerCredentials {
  _isSecure?(): boolean;
  _getInterceptors?(): unknown[];
  _getConstructorOptions?(): TlsOptions | null;
  _getSecureContextOptions?(): TlsOptions | null;
  /** Older releases have this instead of the two members above. */
  _getSettings?(): TlsOptions | null;
  identityCertificateProvider?: unknown;
}

interface ChannelCredentials {
  _isSecure?(): boolean;
  secureContext?: SecureContext;
  verifyOptions?: Pick<ConnectionOptions, 'checkServerIdentity' | 'rejectUnauthorized'>;
  /** Older releases have this instead of the two members above. */
  _getConnectionOptions?(): ConnectionOptions | null;
  /** Set by `combineChannelCredentials`. */
  channelCredentials?: ChannelCredentials;
  callCredentials?: CallCredentials;
}

/** Returns the TLS options, or undefined for insecure credentials. Throws for credentials that we cannot read. */
export function serverTlsOf(credentials: ServerCredentials): TlsOptions | undefined {
  const isPlain = !credentials.identityCertificateProvider && !credentials._getInterceptors?.().length;
  if (isPlain && credentials._isSecure?.() === false) return undefined;
  const tls = {
    ...credentials._getSettings?.(),
    ...credentials._getConstructorOptions?.(),
    ...credentials._getSecureContextOptions?.(),
  };
  if (isPlain && tls.key && tls.cert) return withoutUnset(tls);
  throw unreadable('ServerCredentials.createSsl or createInsecure');
}

/** Returns the TLS options, or undefined for insecure credentials. Throws for credentials that we cannot read. */
export function clientTlsOf(credentials: ChannelCredentials): ConnectionOptions | undefined {
  if (credentials._isSecure?.() === false) return undefined;
  const channel = credentials.channelCredentials ?? credentials;
  const { secureContext, verifyOptions } = channel;
  const tls = { secureContext, ...verifyOptions, ...channel._getConnectionOptions?.() };
  if (tls.secureContext) return withoutUnset(tls);
  throw unreadable('credentials.createSsl, createFromSecureContext or createInsecure');
}

/**
 * Returns an interceptor that adds the metadata of the call credentials, if the channel's credentials have
 * any.
 */
export function callCredentialsOf(
  { callCredentials }: ChannelCredentials,
  host: string,
): TripleInterceptor[] {
  if (!callCredentials) return [];
  return [
    async ({ service, method, metadata }) => {
      const asked = { service_url: `https://${host}/${service}`, method_name: `/${service}/${method}` };
      try {
        metadata.merge(await callCredentials.generateMetadata(asked));
      } catch (error) {
        const isRefusal = (error as { code?: unknown } | undefined)?.code === TripleCode.UNAUTHENTICATED;
        const code = isRefusal ? TripleCode.UNAUTHENTICATED : TripleCode.UNKNOWN;
        throw asTripleError(error, code, 'The call credentials failed');
      }
    },
  ];
}

function unreadable(makers: string): Error {
  return new TypeError(`The option credentials must come from grpc-js's ${makers}; or use the option tls`);
}
