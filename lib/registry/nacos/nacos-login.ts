import { formatAddress, type TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import { quote } from '../../support/quote';
import { firstTurn } from '../node-rotation';
import { RegistryRefusal } from '../registry';
import type { RegistrySettings } from '../registry-settings';
import { httpRequest } from './nacos-http';

/** Nacos 3's path, then that of Nacos 2. */
const LOGIN_PATHS = ['v3/auth/user/login', 'v1/auth/users/login'];
const NO_SUCH_PATH = [404, 501];
/**
 * The statuses that are retried. For some seconds after its start, Nacos answers a correct login with 500. It does so
 * for an unknown user too, which only the body shows.
 */
const TRANSIENT_STATUSES = [429, 500, 502, 503, 504];

/** Trades the credentials for a token, at the first of the nodes that can. It uses their HTTP ports. */
export async function logIn(
  nodes: readonly TripleAddress[],
  settings: RegistrySettings,
  signal: AbortSignal,
): Promise<string> {
  const { connectTimeout } = settings;
  let failure: unknown;
  for (const [index, node] of nodes.entries()) {
    const timeout = index < nodes.length - 1 ? firstTurn(connectTimeout, nodes.length) : connectTimeout;
    try {
      return await logInAt(node, settings, { timeout, signal });
    } catch (error) {
      if (error instanceof RegistryRefusal) throw error;
      failure ??= error;
    }
  }
  throw failure;
}

async function logInAt(
  node: TripleAddress,
  { credentials, nacos, tls }: RegistrySettings,
  limits: { timeout: number; signal: AbortSignal },
): Promise<string> {
  const { username, password } = credentials!;
  const request = { form: { username, password }, tls: nacos!.logsInOverTls ? tls : undefined, ...limits };
  let answer = { status: 0, text: '' };
  for (const login of LOGIN_PATHS) {
    const path = `/${[nacos!.contextPath, login].filter(Boolean).join('/')}`;
    answer = await httpRequest(node, { ...request, path }).catch((error) => {
      const hint = error?.code === 'EPROTO' ? '; if that port has no TLS, add tls.login=false' : '';
      throw new Error(`Cannot log in to Nacos at ${formatAddress(node)}: ${messageOf(error).trim()}${hint}`);
    });
    if (!NO_SUCH_PATH.includes(answer.status)) break;
  }
  const { status, text } = answer;
  if (status === 200) return tokenIn(text, node);
  const body = withoutSecrets(text, [password, new URLSearchParams({ p: password }).toString().slice(2)]);
  const detail = NO_SUCH_PATH.includes(status)
    ? '; check the parameter contextPath'
    : body && `: ${quote(body)}`;
  const message = `Nacos refused the login of ${quote(username)} with HTTP ${status}${detail}`;
  throw TRANSIENT_STATUSES.includes(status) ? new Error(message) : new RegistryRefusal(message);
}

/** Replaces the error of `JSON.parse`, which would quote text that may hold a token. */
function tokenIn(text: string, node: TripleAddress): string {
  try {
    const { accessToken } = JSON.parse(text);
    if (typeof accessToken === 'string') return accessToken;
  } catch {
    // The error below says so.
  }
  throw new Error(`Cannot log in to Nacos at ${formatAddress(node)}: its answer holds no token`);
}

/** Removes secrets from a peer's text, which may repeat what it was sent. */
export function withoutSecrets(text: string, secrets: readonly (string | undefined)[]): string {
  return secrets.reduce<string>((rest, secret) => (secret ? rest.replaceAll(secret, '…') : rest), text);
}
