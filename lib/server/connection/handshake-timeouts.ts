import type { Socket } from 'node:net';
import { startTimer } from '../../support/timers';
import type { ServerSettings } from '../server-options';

/** Closes the connections that take too long to show which protocol they speak. */
export class HandshakeTimeouts {
  /** The silent connections that are kept open past `handshakeTimeout`, oldest first. */
  private readonly silent = new Set<Socket>();

  /** With `keepsSilent`, a connection that has sent nothing at all is treated as an idle one. */
  constructor(
    private readonly limits: ServerSettings['limits'],
    private readonly keepsSilent: boolean,
  ) {}

  /** Returns the function to call once the protocol is known, or the socket has closed. */
  start(socket: Socket): () => void {
    const { handshakeTimeout, idleTimeout } = this.limits;
    let isKept = this.keepsSilent && idleTimeout > handshakeTimeout;
    if (isKept) socket.once('data', () => (isKept = false));
    let timer = startTimer(() => {
      if (!isKept) return void socket.destroy();
      timer = startTimer(() => socket.destroy(), idleTimeout - handshakeTimeout);
      this.keep(socket);
    }, handshakeTimeout);
    return () => {
      clearTimeout(timer);
      this.silent.delete(socket);
    };
  }

  /**
   * Keeps a silent connection. Silent ones may use only half of `maxConnections`, so that they cannot lock out real
   * callers.
   */
  private keep(socket: Socket): void {
    const { silent } = this;
    if (silent.add(socket).size <= Math.ceil(this.limits.maxConnections / 2)) return;
    const [oldest] = silent;
    silent.delete(oldest);
    oldest.destroy();
  }
}
