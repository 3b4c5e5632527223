import type { SecureContextOptions } from 'node:tls';
import type { TripleAddress } from '../../protocol/address';
import type { TripleServerSnapshot } from './server-report';

/**
 * The methods that both `TripleServer` and `GrpcCompatServer` have for inspecting and controlling a server.
 */
export interface ServerControls {
  /**
   * Returns the address that the server listens on. Use it to learn the port if `url` has port 0 or -1.
   *
   * @throws Error if the server is not listening.
   */
  address(): TripleAddress;

  /** Returns the server's current services, registries and running calls, as plain JSON without secrets. */
  inspect(): TripleServerSnapshot;

  /**
   * Replaces the TLS key, certificate or CA for new connections. Open connections are not changed. Settings
   * that you leave out keep their values from the option `tls`.
   */
  reloadTls(options: SecureContextOptions): void;

  /**
   * Removes the server from its registries, and resolves after `withdrawalDelay`. The port keeps serving, and
   * the health status does not change. Call it before `listen()` to start unlisted.
   *
   * If a registry cannot be reached, it rejects, and the entries are removed when the registry is back.
   * Without a registry, it does nothing.
   */
  offline(): Promise<void>;

  /** Lists the server in its registries again after `offline()`. It rejects if no registry accepts it. */
  online(): Promise<void>;
}
