import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { noop } from 'rxjs';
import { type DialAddress, formatAddress, type TripleAddress } from '../../protocol/address';
import { hostOfAuthority } from '../../protocol/urls';
import { startTimer } from '../../support/timers';
import type { ClientSettings } from '../client-options';
import { openTunnel } from './tunnel';

/**
 * One attempt to connect. `connectTimeout` also covers the protocol's handshake, so it runs until `finish` is called.
 */
export class Dial {
  /** Resolves once the proxy's tunnel and TLS, if there are any, are in place. */
  readonly connected: Promise<Socket>;
  private readonly timer?: NodeJS.Timeout;
  private socket?: Socket;

  constructor(address: DialAddress, settings: ClientSettings, ALPNProtocols?: readonly string[]) {
    const { connectTimeout } = settings.limits;
    this.timer = startTimer(
      () => this.abort(`no answer within connectTimeout (${connectTimeout} ms)`),
      connectTimeout,
    );
    const tls = tlsOptionsFor(address, settings);
    this.connected = this.connect(
      address,
      settings,
      tls && { ALPNProtocols: ALPNProtocols?.slice(), ...tls },
    );
    this.connected.catch(() => this.finish());
  }

  finish(): void {
    clearTimeout(this.timer);
  }

  abort(reason: string): void {
    this.socket?.destroy(new Error(reason));
  }

  private async connect(
    address: DialAddress,
    settings: ClientSettings,
    tls?: ConnectionOptions,
  ): Promise<Socket> {
    const { proxy, limits } = settings;
    const isDirect = !proxy || address.socketPath;
    const socket = await (isDirect
      ? this.open(address, tls)
      : this.open(proxy, proxy.secure ? { servername: serverNameOf(proxy.host) } : undefined));
    // Use TCP keepalive too. Servers do not limit it as they limit pings, and it keeps NAT entries alive.
    if (limits.keepaliveInterval < Infinity) socket.setKeepAlive(true, tcpIdleTime(limits.keepaliveInterval));
    if (isDirect) return socket;
    await openTunnel(socket, proxy, address);
    return tls ? this.open(address, { ...tls, socket }) : socket;
  }

  private async open(
    { host, port, socketPath: path }: TripleAddress,
    tls?: ConnectionOptions,
  ): Promise<Socket> {
    const socket = (this.socket = tls
      ? connectTls({ ...tls, host, port, path })
      : connect({ host, port, path }));
    await once(socket.on('error', noop), tls ? 'secureConnect' : 'connect');
    return socket.setNoDelay(true);
  }
}

/** What calls to this address send as `:authority` or `Host`. */
export function authorityOf(address: DialAddress, { options }: ClientSettings): string {
  const { host, port, servername = host, socketPath } = address;
  const authority = options.authority || address.authority;
  // The zone of an IPv6 address means nothing to the peer.
  return (authority ?? (socketPath ? servername : formatAddress({ host: servername, port }))).replace(
    /%.*]/,
    ']',
  );
}

export function isSecure({ secure }: DialAddress, { options }: ClientSettings): boolean {
  return Boolean(secure ?? options.tls);
}

function tlsOptionsFor(address: DialAddress, settings: ClientSettings): ConnectionOptions | undefined {
  if (!isSecure(address, settings)) return undefined;
  const { tls, authority } = settings.options;
  const name = authority ? hostOfAuthority(authority) : (address.servername ?? address.host);
  return { servername: serverNameOf(name), ...(typeof tls === 'object' ? tls : {}) };
}

function serverNameOf(host: string): string | undefined {
  return isIP(host) ? undefined : host;
}

/** Linux takes whole seconds, from 1 to 32,767. */
function tcpIdleTime(ms: number): number {
  return Math.min(Math.max(ms, 1000), 32_767_000);
}
