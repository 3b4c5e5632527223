import { randomUUID } from 'node:crypto';
import { credentialParameters, credentialsIn, tokenIn, type TripleAuth } from '../protocol/credentials';
import type { TripleMetadata } from '../protocol/metadata';
import {
  isHiddenKey,
  type Parameters,
  type ParametersInit,
  readParameters,
  withoutKeys,
} from '../protocol/parameters';
import { CallLimits, unreadableLimit } from './admission/call-limits';
import {
  authCheck,
  type CalledService,
  type CallerCheck,
  type FormerToken,
  tokenCheck,
} from './caller-check';

/** What a server, or one of its services, tells Dubbo consumers and asks of them. The service's outranks. */
export interface ProviderOptions {
  /** How long consumers should wait for a unary reply, in ms; 0 for no limit. Default: unstated, so Java waits 1,000. */
  timeout?: number;
  /** Refuse calls that lack this token, which consumers read from the registry. `true` makes a random one. Default: none. */
  token?: boolean | string;
  /** Refuse calls that lack these credentials, which are not published. Default: none. */
  auth?: TripleAuth;
  /** Further parameters for the service's URL, such as `loadbalance` or `find.timeout`. The server enforces `executes` and `tps`. */
  parameters?: ParametersInit;
}

/** Java reads a timeout as an `int`, and has no value for "none". */
const LONGEST_TIMEOUT = 2 ** 31 - 1;
/** Consumers learn of a new token from the registry, some time after the server does. */
const FORMER_TOKEN_MS = 3000;

/** The parameters of one service's Dubbo URL, and the checks that they call for. */
export class ServiceSettings {
  /** What to publish. It holds the token, but nothing of the option `auth` beyond its kind. */
  parameters: Parameters;
  /** Whether `token: true` made its token. */
  readonly hasRandomToken: boolean;
  readonly limits = new CallLimits();
  #own: Parameters;
  #current: Parameters = {};
  readonly #hasPrivateAuth: boolean;
  #checks: readonly CallerCheck[] = [];
  #token?: string;
  #former?: FormerToken;

  /** Later layers outrank earlier ones. Throws for an option that makes no sense. */
  constructor(...layers: readonly ProviderOptions[]) {
    const own: Record<string, string> = Object.assign({}, ...layers.map(parametersOf));
    this.hasRandomToken = /^(true|default)$/i.test(own.token ?? '');
    if (this.hasRandomToken) own.token = randomUUID();
    if (!tokenIn(own)) delete own.token;
    this.#hasPrivateAuth = layers.some(({ auth }) => auth !== undefined);
    this.#own = own;
    this.parameters = this.publicPartOf(own);
    this.override(undefined);
  }

  /** For use before the server starts. */
  replaceRandomToken(token: string): void {
    this.#own = { ...this.#own, token };
    this.#token = token;
    this.parameters = this.publicPartOf(this.#own);
    this.override(undefined);
  }

  /** One parameter, under an operator's rules. */
  parameter(key: string): string | undefined {
    return this.#current[key];
  }

  /** What may be published of the service's own parameters, or of an operator's. */
  publicPartOf(parameters: Parameters): Parameters {
    return withoutKeys(
      parameters,
      (key) => isHiddenKey(key) || (this.#hasPrivateAuth && (key === 'username' || key === 'password')),
    );
  }

  /** Enforces what an operator's rules lay over the parameters. If that makes no sense it throws, and changes nothing. */
  override(overrides: Parameters | undefined): void {
    const parameters = { ...this.#own, ...overrides };
    const [token, auth] = [tokenIn(parameters), credentialsIn(parameters)];
    if (token && !/^[\x21-\x7e]+$/.test(token))
      throw new TypeError('A token travels in a header, so it must be printable ASCII without spaces');
    const fault = overrides && unreadableLimit(overrides);
    if (fault) throw new TypeError(fault);
    this.limits.configure(parameters);
    this.#current = parameters;
    if (this.#token && this.#token !== token)
      this.#former = { token: this.#token, until: performance.now() + FORMER_TOKEN_MS };
    this.#token = token;
    this.#checks = [...(auth ? [authCheck(auth)] : []), ...(token ? [tokenCheck(token, this.#former)] : [])];
  }

  /** @throws TripleError UNAUTHENTICATED or PERMISSION_DENIED. It reads the metadata only if there is something to check. */
  checkCaller(
    call: { readonly metadata: TripleMetadata },
    service: CalledService,
    method: { readonly name: string },
  ): void {
    for (const check of this.#checks) check(call.metadata, service, method.name);
  }
}

function parametersOf({ timeout, token, auth, parameters }: ProviderOptions): Parameters {
  // An empty one is most likely an unset variable, and would leave the service open.
  if (token === '') throw new TypeError('The option token must be true, false or a string that is not empty');
  const limit = timeout === undefined ? undefined : Math.min(Math.ceil(timeout), LONGEST_TIMEOUT);
  return {
    ...readParameters(parameters),
    ...readParameters({ timeout: limit, token }),
    ...credentialParameters(auth),
  };
}
