import { createHmac } from 'node:crypto';
import { quote } from '../support/quote';
import { isHiddenKey, type Parameters, readFlag } from './parameters';
import { ruleKey, type ServiceIdentity } from './service-key';

/**
 * Credentials for Dubbo's `auth=true`. A user name and password use Dubbo 3.3's `basic` authenticator. Access
 * keys use its `accesskey` authenticator. Anyone who sees a call can replay either kind, so use TLS on a
 * network that you do not trust.
 */
export type TripleAuth =
  | {
      /** The user name for HTTP basic authentication. It must not be empty. */
      username: string;
      /** The password for HTTP basic authentication. It must not be empty. */
      password: string;
    }
  | {
      /** The id of the access key, which is sent with each call. It must not be empty. */
      accessKeyId: string;
      /**
       * The secret that signs each call's service, method and time. As in Java, the arguments are not signed,
       * and the age of the time is not checked. It must not be empty.
       */
      secretAccessKey: string;
    };

/** Converts the option `auth` to the equivalent parameters of a Dubbo URL. */
export function credentialParameters(auth: TripleAuth | undefined): Parameters {
  if (auth === undefined) return {};
  const { username, password, accessKeyId, secretAccessKey } = Object(auth) as Record<string, unknown>;
  if (isText(username) && isText(password))
    return { auth: 'true', authenticator: 'basic', username, password };
  if (isText(accessKeyId) && isText(secretAccessKey)) {
    return {
      auth: 'true',
      authenticator: 'accesskey',
      '.accessKeyId': accessKeyId,
      '.secretAccessKey': secretAccessKey,
    };
  }
  throw new TypeError(
    'The option auth must be { username, password } or { accessKeyId, secretAccessKey }, none of them empty',
  );
}

/**
 * Returns the credentials in the parameters, or undefined without `auth=true`. Throws if they are required
 * but missing.
 */
export function credentialsIn(parameters: Parameters): TripleAuth | undefined {
  if (!readFlag(parameters.auth)) return undefined;
  const { username, password, '.accessKeyId': accessKeyId, '.secretAccessKey': secretAccessKey } = parameters;
  const hasKeys = accessKeyId && secretAccessKey;
  // Before Dubbo 3.3, access keys were the only kind.
  const authenticator = parameters.authenticator || (hasKeys && !username ? 'accesskey' : 'basic');
  if (authenticator === 'basic' && username && password) return { username, password };
  if (authenticator === 'accesskey' && hasKeys) return { accessKeyId, secretAccessKey };
  if (authenticator === 'basic') throw new Error('auth=true needs the option auth: { username, password }');
  if (authenticator === 'accesskey')
    throw new Error('authenticator=accesskey needs the option auth: { accessKeyId, secretAccessKey }');
  throw new Error(`The authenticator ${quote(authenticator)} is neither basic nor accesskey`);
}

/**
 * Returns the token in the parameters. As in Java, `false`, `0`, `null` and `n/a` mean that there is none.
 */
export function tokenIn({ token }: Parameters): string | undefined {
  return token && !/^(false|0|null|n\/a)$/i.test(token) ? token : undefined;
}

export function isSecretKey(key: string): boolean {
  return isHiddenKey(key) || ['token', 'username', 'password'].includes(key);
}

export function basicAuthorization({ username, password }: { username: string; password: string }): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** Signs a call as Dubbo's `AccessKeyAuthenticator` does. The signature does not cover the arguments. */
export function signCall(
  service: ServiceIdentity,
  method: string,
  timestamp: string,
  secret: string,
): string {
  return createHmac('sha256', secret)
    .update(`${ruleKey(service)}#${method}#${secret}#${timestamp}`)
    .digest('base64');
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}
