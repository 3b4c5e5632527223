import type { Socket } from 'node:net';
import { formatAddress, type TripleAddress } from '../protocol/address';
import { serviceKey } from '../protocol/service-key';
import { messageOf } from '../protocol/triple-error';
import type { CallHost } from '../server/call-host';
import type { ServedConnection, ServerExtension } from '../server/extension';
import { type MountedService, namesOf } from '../server/method-router';
import type { TripleHealth } from '../services/triple-health';
import { commandsFor, type QosService, type QosTarget } from './commands';
import { QosListener } from './qos-listener';

/** The address on which a server answers Dubbo's QoS commands, such as `ready` and `offline`. */
export interface QosOptions {
  /**
   * The port for QoS commands. If it is in use, the server does not start, but a `node:cluster` worker takes
   * the next free port. Default: 22222.
   */
  port?: number;
  /**
   * The address to listen on. Any caller may use `live`, `startup` and `ready`. Only callers on loopback may
   * use the other commands. Default: every interface.
   */
  host?: string;
}

/** The part of a server's registration that QoS reads and steers. */
export interface QosRegistration {
  /** Whether the first attempt to register is over. */
  readonly hasStarted: boolean;
  /** Whether every service has been withdrawn. */
  readonly isOffline: boolean;
  readonly services: readonly QosService[];
  setOnline(keys: readonly string[], isOnline: boolean): Promise<void>;
}

const DEFAULT_PORT = 22222;

/** Answers Dubbo's QoS commands on a port of their own, from before the server registers until it has drained. */
export class Qos implements ServerExtension, QosTarget {
  private readonly connections = new Set<ServedConnection>();
  /** The open connections whose callers have been told to send no more calls. */
  private readonly readOnly = new Set<ServedConnection>();
  private mounted: readonly MountedService[] = [];
  private listener?: QosListener;
  private isStopping = false;

  constructor(
    private readonly options: QosOptions,
    private readonly health: TripleHealth,
    private readonly registration?: QosRegistration,
  ) {}

  get hasStarted(): boolean {
    return this.registration?.hasStarted ?? true;
  }

  get isReady(): boolean {
    const isServing = !this.isStopping && this.health.statuses.get('') !== 'NOT_SERVING';
    return isServing && this.hasStarted && !this.registration?.isOffline;
  }

  get services(): readonly QosService[] {
    const keysOf = (service: MountedService): string[] =>
      namesOf(service).map((name) => serviceKey({ ...service, name }));
    return this.registration?.services ?? this.mounted.map((each) => ({ keys: keysOf(each), entries: [] }));
  }

  async setOnline(keys: readonly string[], isOnline: boolean): Promise<void> {
    if (isOnline) {
      if (this.isStopping) throw new Error('The server is shutting down');
      // A Java consumer sends nothing more on a read-only connection, so it needs a new one.
      for (const connection of this.readOnly) connection.drain();
      this.readOnly.clear();
    }
    await this.registration?.setOnline(keys, isOnline);
  }

  turnCallersAway(): void {
    for (const connection of this.connections) {
      if (!connection.markReadOnly) connection.drain();
      else this.readOnly.add(connection);
      connection.markReadOnly?.();
    }
  }

  connected(connection: ServedConnection, socket: Socket): void {
    this.connections.add(connection);
    socket.on('close', () => {
      this.connections.delete(connection);
      this.readOnly.delete(connection);
    });
  }

  async started(_address: TripleAddress, { router, logger }: CallHost): Promise<void> {
    const { host = '', port = DEFAULT_PORT } = this.options;
    this.mounted = router.services.filter(({ isBuiltIn }) => !isBuiltIn);
    this.listener = new QosListener(commandsFor(this, logger));
    const onError = (error: Error): void =>
      logger.error(`Accepting a QoS connection failed: ${error.message}`);
    try {
      logger.log(`QoS is listening on ${formatAddress(await this.listener.listen({ host, port }, onError))}`);
    } catch (error) {
      throw new Error(`The option qos needs another port or host. ${messageOf(error)}`, { cause: error });
    }
  }

  stopping(): void {
    this.isStopping = true;
  }

  async stopped(): Promise<void> {
    await this.listener?.close();
  }
}
