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

/**
 * What a provider publishes for Dubbo consumers, and what it requires of them. You can set these options on
 * the server and on `@TripleService`. The service's value wins.
 */
export interface ProviderOptions {
  /**
   * How long consumers should wait for a unary reply, in ms. It is published in the registry, and a
   * consumer's own timeout wins over it. 0 means no limit. Default: none is published, so Dubbo Java gives up
   * after 1 s over dubbo:// and after 3 s over Triple.
   */
  timeout?: number;
  /**
   * A token that callers must send. Calls without it get PERMISSION_DENIED. It is published in the registry,
   * so it keeps out only callers that bypass the registry. `true` makes a random token at each start.
   * Default: none.
   *
   * If two controllers give one service different values for `token` or `auth`, the server does not start.
   *
   * `node:cluster` workers that share a port derive the same random token from `nestjs-triple-<uid>.secret`,
   * a file in the temporary folder or in `/dev/shm` that only their user can read. If neither folder is
   * writable, each worker warns and makes its own token, and most calls are refused. Then set a string, or
   * use port -1.
   */
  token?: boolean | string;
  /**
   * The credentials that callers must send. Calls without them get UNAUTHENTICATED, before your guards run.
   * Only their kind is published in the registry. Health checks, reflection, Dubbo's metadata service and
   * `$echo` are not checked. Default: none.
   *
   * A user name and password are published only if you give them in `parameters`.
   */
  auth?: TripleAuth;
  /**
   * Dubbo parameters to publish in the service's URL, such as `{ loadbalance: 'leastactive' }`. A key such as
   * `find.timeout` applies to one method. A key that begins with a dot is not published. Default: none.
   *
   * The server enforces two limits itself, and refuses further calls with RESOURCE_EXHAUSTED:
   *
   * - `executes` is the maximum number of handlers of one method that run at once.
   * - `tps` is the maximum number of calls in each `tps.interval`, which is 60,000 ms by default.
   */
  parameters?: ParametersInit;
}

/**
 * The timeout that we publish for "no limit". Java reads a timeout as an `int`, and has no value for that.
 */
const LONGEST_TIMEOUT = 2 ** 31 - 1;
/**
 * How long a replaced token stays valid. Consumers read the new one from the registry a little after the
 * server does.
 */
const FORMER_TOKEN_MS = 3000;

/** The parameters of one service's Dubbo URL, and the checks of callers that they require. */
export class ServiceSettings {
  /** The parameters to publish. They include the token, but only the kind of the option `auth`. */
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

  /** Later layers win over earlier ones. Throws for an invalid option. */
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

  /** Replaces the token that `token: true` made. Call it only before the server starts. */
  replaceRandomToken(token: string): void {
    this.#own = { ...this.#own, token };
    this.#token = token;
    this.parameters = this.publicPartOf(this.#own);
    this.override(undefined);
  }

  /** Returns one parameter, after operators' overrides are applied. */
  parameter(key: string): string | undefined {
    return this.#current[key];
  }

  /** Removes the parameters that must not be published, from the service's own or from an override. */
  publicPartOf(parameters: Parameters): Parameters {
    return withoutKeys(
      parameters,
      (key) => isHiddenKey(key) || (this.#hasPrivateAuth && (key === 'username' || key === 'password')),
    );
  }

  /**
   * Applies an operator's overrides to the parameters. If the result is invalid, it throws and changes
   * nothing.
   */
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

  /**
   * Checks the caller's token and credentials. It reads the metadata only if there is something to check.
   * @throws TripleError UNAUTHENTICATED or PERMISSION_DENIED.
   */
  checkCaller(
    call: { readonly metadata: TripleMetadata },
    service: CalledService,
    method: { readonly name: string },
  ): void {
    for (const check of this.#checks) check(call.metadata, service, method.name);
  }
}

function parametersOf({ timeout, token, auth, parameters }: ProviderOptions): Parameters {
  // Refuse an empty token. It probably comes from an unset variable, and would leave the service unprotected.
  if (token === '') throw new TypeError('The option token must be true, false or a string that is not empty');
  const limit = timeout === undefined ? undefined : Math.min(Math.ceil(timeout), LONGEST_TIMEOUT);
  return {
    ...readParameters(parameters),
    ...readParameters({ timeout: limit, token }),
    ...credentialParameters(auth),
  };
}
