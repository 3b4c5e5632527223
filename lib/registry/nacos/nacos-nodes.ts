import { BehaviorSubject, defer, repeat, Subscription } from 'rxjs';
import { formatAddress, type TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import { readHostPort } from '../../protocol/url-syntax';
import type { TransportLogger } from '../../support/logger';
import { pause } from '../../support/pause';
import { quote } from '../../support/quote';
import { retryWithBackoff, SLOW_RETRY } from '../../support/retry';
import { within } from '../../support/timers';
import { warnOnce } from '../../support/warn-once';
import type { RegistrySettings } from '../registry-settings';
import { httpRequest } from './nacos-http';
import { NACOS_PORT } from './nacos-settings';

const REFRESH_MS = 30_000;
const FIRST_LIST_WAIT_MS = 2000;

/** A Nacos cluster's nodes: those that its address server last listed, or else those of the URL. */
export class NacosNodes {
  readonly lists: BehaviorSubject<readonly TripleAddress[]>;
  private readonly subscription = new Subscription();
  private known?: Promise<void>;

  constructor(
    private readonly settings: RegistrySettings,
    private readonly logger: TransportLogger,
    private readonly closing: AbortSignal,
  ) {
    this.lists = new BehaviorSubject(settings.servers);
    closing.addEventListener('abort', () => this.subscription.unsubscribe());
  }

  /** Resolves once the address server, if there is one, has had its chance to answer. */
  whenKnown(): Promise<void> {
    const { endpoint } = this.settings.nacos!;
    if (!endpoint) return Promise.resolve();
    return (this.known ??= within(
      FIRST_LIST_WAIT_MS,
      new Promise<void>((resolve) => {
        const onFailure = (error: unknown): void => {
          const cause = messageOf(error);
          warnOnce(this.logger, `Cannot read Nacos's nodes from ${formatAddress(endpoint)}: ${cause}`);
          resolve();
        };
        const lists = defer(() => this.read(endpoint)).pipe(
          retryWithBackoff(SLOW_RETRY, onFailure),
          repeat({ delay: () => pause(REFRESH_MS) }),
        );
        this.subscription.add(resolve);
        this.subscription.add(lists.subscribe((nodes) => resolve(this.lists.next(nodes))));
      }),
    ));
  }

  private async read(endpoint: TripleAddress & { path: string }): Promise<TripleAddress[]> {
    const request = { path: endpoint.path, timeout: this.settings.connectTimeout, signal: this.closing };
    const { status, text } = await httpRequest(endpoint, request);
    if (status !== 200) throw new Error(`it answered HTTP ${status}`);
    const lines = text.split(/\s+/).filter(Boolean).sort();
    if (lines.length === 0) throw new Error('its list is empty');
    return [...new Set(lines)].map(nodeAt);
  }
}

export function nodeAt(text: string): TripleAddress {
  try {
    const { host, port = NACOS_PORT } = readHostPort(text, true);
    if (host) return { host, port };
  } catch {
    // The error below names the text.
  }
  throw new Error(`${quote(text)} is not an address`);
}
