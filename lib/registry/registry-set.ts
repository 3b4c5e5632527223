import { ReplaySubject } from 'rxjs';
import type { RuleSource } from '../governance/rule-source';
import { messageOf } from '../protocol/triple-error';
import type { TransportLogger } from '../support/logger';
import { warnOnce } from '../support/warn-once';
import { NacosRegistry } from './nacos/nacos-registry';
import type { MetadataCenter, Naming, Registry } from './registry';
import type { RegistryOptions } from './registry-options';
import { readRegistries } from './registry-settings';
import type { TripleRegistrySnapshot } from './registry-status';
import { ruleSource } from './rule-source';
import { ZooKeeperRegistry } from './zookeeper/zookeeper-registry';

/** A registry, and the metadata centre for its entries. That is the registry itself unless `metadataCenter` is set. */
export interface RegistryWithMetadata {
  readonly naming: Naming;
  readonly metadata: MetadataCenter;
}

/** The registries and centres that the options name. It checks their URLs now; each connects when it is first used. */
export class RegistrySet {
  readonly registries: readonly RegistryWithMetadata[];
  /** Unset with `governance: false`. */
  readonly rules?: RuleSource;
  readonly closed = new ReplaySubject<void>(1);
  private readonly stores = new Map<string, Registry>();
  private isClosed = false;

  constructor(
    private readonly options: RegistryOptions,
    private readonly logger: TransportLogger,
  ) {
    const { registry, configCenter, metadataCenter, governance } = options;
    const registries = this.open(registry!);
    const [config, metadata] = Object.entries({ configCenter, metadataCenter }).map(([option, url]) => {
      const stores = url ? this.open(url) : [];
      if (stores.length > 1) throw new Error(`The option ${option} takes one URL`);
      return stores.at(0);
    });
    this.registries = registries.map((naming) => ({ naming, metadata: metadata ?? naming }));
    if (governance !== false)
      this.rules = ruleSource(
        config ? [config] : registries,
        registries,
        (message, key) => this.warn(message, key),
        this.closed,
      );
  }

  /** Runs a write that calls do not depend on. If it fails, this logs a warning that begins with `loss`. */
  async writeOrWarn(loss: string, write: () => Promise<unknown>): Promise<void> {
    try {
      await write();
    } catch (error) {
      this.warn(`${loss}: ${messageOf(error)}`);
    }
  }

  /** Describes the registries, then the centres. `more` lets the caller add fields to each. */
  inspect(more?: (store: Naming) => Partial<TripleRegistrySnapshot> | undefined): TripleRegistrySnapshot[] {
    return [...this.stores.values()].map((store) => ({ ...store.status.snapshot(), ...more?.(store) }));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const closing = Promise.all([...this.stores.values()].map((store) => store.close()));
    this.closed.next();
    await closing;
  }

  /** Warns unless the set is closed, because closing makes running operations fail. */
  private warn(message: string, key?: unknown): void {
    if (!this.isClosed) warnOnce(this.logger, message, key);
  }

  /** A store that is named twice is opened once. */
  private open(urls: string | readonly string[]): Registry[] {
    const stores = readRegistries(urls, this.logger).map((settings) => {
      const key = JSON.stringify(settings);
      if (!this.stores.has(key))
        this.stores.set(
          key,
          settings.nacos
            ? new NacosRegistry(settings, this.logger, this.options.nacosCredentials)
            : new ZooKeeperRegistry(settings, this.logger),
        );
      return this.stores.get(key)!;
    });
    return [...new Set(stores)];
  }
}
