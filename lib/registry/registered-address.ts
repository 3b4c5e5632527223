import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { TripleAddress } from '../protocol/address';
import type { TransportLogger } from '../support/logger';
import { quote } from '../support/quote';
import { warnOnce } from '../support/warn-once';
import type { AnnounceOptions } from './registry-options';

const HOST_VARIABLE = 'DUBBO_IP_TO_REGISTRY';
const PORT_VARIABLE = 'DUBBO_PORT_TO_REGISTRY';
const WILDCARDS = ['0.0.0.0', '::'];
const MAX_PORT = 65_535;

/** The address that consumers should dial, and where its host and its port come from. */
export interface RegisteredAddress {
  readonly address: TripleAddress;
  readonly hostSource: string;
  readonly portSource: string;
  /** Warnings about the environment variables that were ignored because their values are invalid. */
  readonly warnings: readonly string[];
}

type Choice<Value> = readonly [value: Value, source: string];

/** Takes `advertise`, then Dubbo's variables for this protocol, then those for all, then the bound address. */
export function registeredAddress(
  protocol: string,
  bound: TripleAddress,
  advertise: AnnounceOptions['advertise'] = {},
): RegisteredAddress {
  const warnings: string[] = [];
  const choose = <Value>(
    option: 'host' | 'port',
    given: Value | undefined,
    variable: string,
    read: (text: string) => Value | undefined,
  ): Choice<Value> | undefined =>
    given
      ? [given, `advertise.${option}`]
      : fromEnvironment([`${protocol.toUpperCase()}_${variable}`, variable], read, (text) =>
          warnings.push(text),
        );
  const chosenHost = choose('host', advertise.host, HOST_VARIABLE, readHost);
  const chosenPort = choose('port', advertise.port, PORT_VARIABLE, readPort);
  if (bound.socketPath && !(chosenHost && chosenPort))
    throw new Error('A server on a Unix socket needs advertise.host and advertise.port to be registered');
  const [host, hostSource] = chosenHost ?? reachableHost(bound.host);
  const [port, portSource] = chosenPort ?? [bound.port, 'the bound address'];
  return { address: { host, port }, hostSource, portSource, warnings };
}

/** Returns the host that a client is listed under, and that rules match as its address. */
export function consumerHost(logger: TransportLogger): string {
  const chosen = fromEnvironment([HOST_VARIABLE], readHost, (text) => warnOnce(logger, text));
  return chosen?.[0] ?? externalAddress() ?? '127.0.0.1';
}

/** The machine's first IPv4 address that is not loopback. */
export function externalAddress(): string | undefined {
  return Object.values(networkInterfaces())
    .flat()
    .find((each) => each?.family === 'IPv4' && !each.internal)?.address;
}

function reachableHost(bound: string): Choice<string> {
  if (!WILDCARDS.includes(bound)) return [bound, 'the bound address'];
  const external = externalAddress();
  if (!external)
    throw new Error('The server listens on every interface, but none is external; set advertise.host');
  return [external, 'the first external interface'];
}

function fromEnvironment<Value>(
  variables: readonly string[],
  read: (text: string) => Value | undefined,
  warn: (text: string) => void,
): Choice<Value> | undefined {
  for (const variable of variables) {
    const text = process.env[variable]?.trim();
    if (!text) continue;
    const value = read(text);
    if (value !== undefined) return [value, variable];
    warn(`${variable} is ignored, as nobody could dial ${quote(text)}`);
  }
  return undefined;
}

function readHost(text: string): string | undefined {
  const host = text.replace(/^\[(.*)\]$/, '$1');
  return (isIP(host) || /^[\w.-]+$/.test(host)) && !WILDCARDS.includes(host) ? host : undefined;
}

function readPort(text: string): number | undefined {
  const port = /^\d+$/.test(text) ? Number(text) : 0;
  return port > 0 && port <= MAX_PORT ? port : undefined;
}
