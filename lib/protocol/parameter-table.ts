import { quote } from '../support/quote';
import type { Parameters } from './parameters';

/**
 * Whether one side supports a parameter. `no` gets a warning. `rules` is supported only in a rule or in a
 * provider's URL. `n/a` has no meaning on that side, also in Java, but a server still publishes it for its
 * consumers.
 */
type Support = 'yes' | 'rules' | 'no' | 'n/a';

export interface ParameterRow {
  readonly names: readonly string[];
  readonly client: Support;
  readonly server: Support;
  /** The last sentence of the warning: what to use instead, or why nothing is needed. */
  readonly advice?: string;
  /** The value that matches our behaviour, and so gets no warning. Default: `false`. */
  readonly neutral?: string;
}

/**
 * Where parameters come from: the option `parameters` of a client or a server, or the rules that apply to it.
 */
export interface ParameterSource {
  readonly side: 'client' | 'server';
  readonly methods: readonly string[];
  /**
   * Returns the keys of the rules that set a parameter. It is present only if the parameters come from rules.
   */
  rulesOf?(key: string): readonly string[];
}

function row(
  names: string,
  client: Support,
  server: Support,
  advice?: string,
  neutral?: string,
): ParameterRow {
  return { names: names.split(' '), client, server, advice, neutral };
}

/** The Dubbo parameters that change behaviour. A test compares it with the table in docs/parameters.md. */
export const PARAMETER_TABLE: readonly ParameterRow[] = [
  row('timeout retries actives', 'yes', 'n/a'),
  row('loadbalance sticky hash.arguments hash.nodes', 'yes', 'n/a'),
  row('dubbo.tag dubbo.force.tag', 'yes', 'n/a'),
  row('serialization prefer.serialization generic', 'yes', 'n/a'),
  row('merger', 'yes', 'n/a'),
  row('mock', 'yes', 'no', 'Set it on the client, or in a rule with `side: consumer`'),
  row('return', 'yes', 'yes'),
  row('callbacks <method>.<n>.callback', 'yes', 'yes'),
  row('token auth authenticator username password .accessKeyId .secretAccessKey', 'yes', 'yes'),
  row('executes tps tps.interval', 'n/a', 'yes'),
  row('weight warmup disabled', 'rules', 'n/a', 'Set it on the provider, or in a rule'),
  row('group version', 'no', 'no', 'Use the option of that name'),
  row('cluster', 'no', 'n/a', 'Use the option `cluster`', 'failover'),
  row('forks', 'no', 'n/a', 'Use the option `forks`'),
  row('broadcast.fail.percent', 'no', 'n/a', 'A broadcast goes to every provider', '100'),
  row('check', 'no', 'n/a', 'Await `client.connect()`'),
  row('provided-by', 'no', 'n/a', 'Use the option `providedBy`'),
  row('migration.step', 'no', 'n/a', 'Use the option `migration`', 'APPLICATION_FIRST'),
  row('connections shareconnections', 'no', 'n/a', "Use the client's option `connections`", '0'),
  row('sent', 'no', 'n/a', 'No call waits for its write alone'),
  row('router', 'no', 'n/a', 'Use rules, or a `loadBalance` function'),
  row('cache', 'no', 'no', 'Cache replies in an interceptor'),
  row('validation', 'no', 'no', 'Validate in a pipe or an interceptor'),
  row('stub local', 'no', 'no', 'No class is loaded; wrap the stub'),
  row('filter reference.filter service.filter', 'no', 'no', 'No class is loaded; use an interceptor'),
  row('listener invoker.listener exporter.listener', 'no', 'no', 'No class is loaded'),
  row('oninvoke onreturn onthrow onconnect ondisconnect', 'no', 'no', 'Use an interceptor, or `client.on`'),
  row('payload', 'no', 'no', 'Use the option `maxMessageBytes`'),
  row('heartbeat', 'no', 'no', 'Use the option `keepaliveInterval`'),
  row('enable-timeout-countdown', 'no', 'no', "Use the server's option `propagation`"),
  row('monitor', 'no', 'no', 'Use the option `telemetry`'),
  row('register', 'no', 'no', "Put `register=false` in the registry's URL", 'true'),
  row('dynamic', 'n/a', 'no', 'Entries end with the server', 'true'),
  row('delay', 'n/a', 'no', 'A server registers once it listens', '0'),
  row(
    'threads threadpool queues dispatcher',
    'n/a',
    'no',
    'Use `executes`, or the option `maxConcurrentCalls`',
  ),
  row('accepts', 'n/a', 'no', 'Use the option `maxConnections`', '0'),
  row('accesslog', 'n/a', 'no', 'Use the option `accessLog`'),
  row('telnet', 'n/a', 'no', 'Use the option `qos`'),
];

const ROWS = new Map(PARAMETER_TABLE.flatMap((each) => each.names.map((name) => [name, each])));

/**
 * Returns a warning for each Dubbo parameter that we know but do not support. Values are left out, because
 * they may be secrets.
 */
export function parameterWarnings(parameters: Parameters | undefined, source: ParameterSource): string[] {
  const { side, methods, rulesOf } = source;
  return Object.entries(parameters ?? {}).flatMap(([key, value]) => {
    const found = rowOf(key, methods);
    if (!found || !(found[side] === 'no' || (found[side] === 'rules' && !rulesOf))) return [];
    if (['', (found.neutral ?? 'false').toLowerCase()].includes(value.trim().toLowerCase())) return [];
    const rules = rulesOf?.(key).map((rule) => ` of the rule ${quote(rule)}`) ?? [];
    const advice = found.advice!.replaceAll('`', '');
    return `The parameter ${quote(key)}${rules.join(' and')} is not followed by a ${side}. ${advice}`;
  });
}

/** Finds the row for a key. A key such as `team.cache` has a row only if `team` is a method. */
function rowOf(key: string, methods: readonly string[]): ParameterRow | undefined {
  const [prefix, ...rest] = key.split('.');
  const isForMethod = methods.some((method) => method.toLowerCase() === prefix.toLowerCase());
  return ROWS.get(key) ?? (isForMethod ? ROWS.get(rest.join('.')) : undefined);
}
