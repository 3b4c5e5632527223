import { EventChannel } from '../support/events';
import type { TransportLogger } from '../support/logger';
import type { RegistrySettings } from './registry-settings';

/** One registry, config center or metadata center in the result of `inspect()`. It holds no secrets. */
export interface TripleRegistrySnapshot {
  /** The registry's scheme and hosts, without credentials or parameters. */
  url: string;
  /**
   * The state of the connection to the registry.
   *
   * - `connected`: the registry answers.
   * - `connecting`: it has not answered yet.
   * - `lost`: the connection broke, and is being opened again.
   * - `idle`: the registry has not been used yet, or the connection was closed on purpose.
   */
  state: 'connected' | 'connecting' | 'lost' | 'idle';
  /** The `host:port` of the registry node that is in use. */
  node?: string;
  /** Why the last connection, or the last attempt to connect, failed. */
  error?: string;
  /** Whether the server is listed in this registry, as far as the server knows. A client does not set it. */
  isListed?: boolean;
}

export type SessionStatus = Pick<TripleRegistrySnapshot, 'state' | 'node' | 'error'>;

const WORST_FIRST = ['lost', 'connecting', 'connected'];

const registryLost = new EventChannel<{ registry: string; node?: string; error?: string }>(
  'registry-lost',
  ({ registry, error }) => ({
    level: 'warn',
    subject: registry,
    text: `Lost the connection to ${registry}${error ? `: ${error}` : ''}`,
  }),
);

const registryRestored = new EventChannel<{ registry: string; node?: string; outageMs: number }>(
  'registry-restored',
  ({ registry, node }) => ({
    level: 'log',
    subject: registry,
    text: `Connected to ${registry} again, at ${node}`,
  }),
);

/**
 * Tracks the state of one registry, which is the worst state of its sessions. It publishes one event for each
 * loss and each recovery.
 */
export class RegistryStatus {
  private readonly sessions = new Map<object, SessionStatus>();
  private lostAt?: number;

  constructor(
    private readonly settings: RegistrySettings,
    private readonly logger: TransportLogger,
  ) {}

  snapshot(): TripleRegistrySnapshot {
    const all = [...this.sessions.values()];
    const [worst] = WORST_FIRST.flatMap((wanted) => all.filter(({ state }) => state === wanted));
    const { state = 'idle', node, error } = worst ?? {};
    return { url: this.settings.url, state, ...(node && { node }), ...(error && { error }) };
  }

  update(session: object, status: SessionStatus): void {
    const { url: registry } = this.settings;
    const { node: lostNode } = this.sessions.get(session) ?? {};
    this.sessions.set(session, status);
    const { lostAt } = this;
    if (status.state === 'lost' && lostAt === undefined) {
      this.lostAt = Date.now();
      registryLost.publish({ registry, node: lostNode, error: status.error }, this.logger);
    } else if (status.state === 'connected' && lostAt !== undefined && this.snapshot().state !== 'lost') {
      this.lostAt = undefined;
      registryRestored.publish({ registry, node: status.node, outageMs: Date.now() - lostAt }, this.logger);
    }
  }
}
