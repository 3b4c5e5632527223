import { EventChannel } from '../support/events';
import type { TransportLogger } from '../support/logger';
import type { RegistrySettings } from './registry-settings';

/** A registry or centre, as `inspect()` shows it. It holds no secret. */
export interface TripleRegistrySnapshot {
  /** Its scheme and hosts, without credentials or parameters. */
  url: string;
  /** `idle` before its first use and after closing; `connecting` until it first answers; `lost` while it is sought again. */
  state: 'connected' | 'connecting' | 'lost' | 'idle';
  /** The `host:port` of the node that is in use. */
  node?: string;
  /** Why the last connection, or attempt to connect, failed. */
  error?: string;
  /** On a server: whether the registry has taken its entries, and not withdrawn them, as far as the server knows. */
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

/** The state of one registry, which is that of its worst session. It publishes each loss and each return once. */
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
