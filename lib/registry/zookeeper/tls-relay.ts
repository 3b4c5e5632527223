import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { connect } from 'node:tls';
import { noop } from 'rxjs';
import type { TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import { type RegistryTls, tlsOptionsFor } from '../registry-tls';

const LOOPBACK = '127.0.0.1';

interface RelayOwner {
  /** The library's own socket. Any other is refused, because it could use our client certificate. */
  caller(): Socket | undefined;
  target(): TripleAddress;
  failed(reason: string): void;
}

/** `node-zookeeper-client` opens plain sockets only. So it dials this relay on loopback, which goes on over TLS. */
export class TlsRelay {
  private readonly server = createServer({ noDelay: true }, (socket) => this.forward(socket));
  private readonly sockets = new Set<Socket>();

  constructor(
    private readonly tls: RegistryTls,
    private readonly owner: RelayOwner,
  ) {}

  async listen(): Promise<TripleAddress> {
    await once(this.server.listen({ host: LOOPBACK, port: 0, exclusive: true }).unref(), 'listening');
    return { host: LOOPBACK, port: (this.server.address() as AddressInfo).port };
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private forward(near: Socket): void {
    const { owner, sockets } = this;
    const caller = owner.caller();
    near.on('error', noop);
    if (
      !caller?.localPort ||
      caller.localPort !== near.remotePort ||
      caller.localAddress !== near.remoteAddress
    )
      return void near.destroy();
    const fail = (error: unknown): void => {
      owner.failed(messageOf(error));
      near.destroy();
    };
    try {
      const { host, port } = owner.target();
      const far = connect({ ...tlsOptionsFor(host, this.tls), host, port }).setNoDelay(true);
      sockets.add(near);
      near.on('close', () => sockets.delete(near) && far.destroy());
      near.pipe(far.on('error', fail)).pipe(near);
    } catch (error) {
      fail(error);
    }
  }
}
