import { formatAddress } from '../protocol/address';
import { serviceKey } from '../protocol/service-key';
import { quote } from '../support/quote';

/** A consumer, a provider or a legacy rule, as Dubbo describes it. */
export interface DubboUrl {
  readonly protocol: string;
  readonly host: string;
  /** 0 if it has none. */
  readonly port: number;
  /** Without its leading slash. */
  readonly path: string;
  readonly parameters: Readonly<Record<string, string>>;
}

export const ANY_HOST = '0.0.0.0';

const URL_PARTS = /^([a-z][\w+.-]*):\/\/(?:([^@/?]*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/is;
const HOST_AND_PORT = /^(?:\[(.*)\]|([^:]*))(?::(\d{1,5}|\*))?$/;

/** Reads a legacy rule. As in Dubbo, values are not decoded, and a user name stands for the application. */
export function parseRuleUrl(text: string): DubboUrl {
  const [, protocol, user, address, path = '', query = ''] = URL_PARTS.exec(text.trim()) ?? [];
  if (!protocol) throw new Error(`${quote(text)} is not a URL`);
  const pairs = query.split('&').flatMap((pair) => {
    const at = pair.indexOf('=');
    return at > 0 ? [[pair.slice(0, at), pair.slice(at + 1)]] : [];
  });
  return {
    protocol: protocol.toLowerCase(),
    ...splitAddress(address),
    path,
    parameters: { ...(user && { application: user }), ...Object.fromEntries(pairs) },
  };
}

/** The port is 0 where there is none, as in a bare IPv6 address. */
export function splitAddress(address: string): { host: string; port: number } {
  const [, bracketed, plain, port] = HOST_AND_PORT.exec(address) ?? [];
  return { host: bracketed ?? plain ?? address, port: Number(port) || 0 };
}

export function parameterOf({ parameters }: DubboUrl, name: string): string | undefined {
  return Object.hasOwn(parameters, name) ? parameters[name] : undefined;
}

/** What a condition's key stands for: a part of the URL, or else a parameter. */
export function fieldOf(url: DubboUrl, name: string): string | undefined {
  switch (name) {
    case 'protocol':
    case 'host':
    case 'path':
      return url[name];
    case 'port':
      return url.port ? String(url.port) : undefined;
    case 'address':
      return url.port ? formatAddress(url) : url.host;
    default:
      return parameterOf(url, name);
  }
}

export function serviceKeyOf({ path, parameters }: DubboUrl): string {
  return serviceKey({
    name: parameters.interface ?? path,
    group: parameters.group,
    version: parameters.version,
  });
}
