import { setTimeout as sleep } from 'node:timers/promises';
import type { TripleAddress } from '../../protocol/address';
import { serviceKey } from '../../protocol/service-key';
import type { QosService } from '../../qos/commands';
import type { QosRegistration } from '../../qos/qos';
import {
  Announcement,
  type AnnouncingOptions,
  type OfferedService,
} from '../../registry/announcing/announcement';
import { Announcer } from '../../registry/announcing/announcer';
import { RegistrySet } from '../../registry/registry-set';
import { METADATA_V1, METADATA_V2, type MetadataInfo } from '../../registry/metadata-info';
import type { TripleRegistrySnapshot } from '../../registry/registry-status';
import { JavaService } from '../../schema/java/definition/java-schema';
import type { ServiceSchema } from '../../schema/service-schema';
import type { CallHost } from '../../server/call-host';
import type { ServerExtension } from '../../server/extension';
import { type MountedService, namesOf } from '../../server/method-router';
import { mountBuiltIn } from '../../services/built-in';
import type { TransportLogger } from '../../support/logger';
import type { TripleServerInit } from './server-options';

/**
 * Lists a server's services in the registries while it runs, and serves Dubbo's metadata service for them.
 */
export class ServerRegistration implements ServerExtension, QosRegistration {
  hasStarted = false;
  private readonly options: TripleServerInit & AnnouncingOptions;
  private readonly withdrawalDelay: number;
  private announcer?: Announcer;
  private offers: readonly OfferedService[] = [];
  /** Each registry and level that lists the server, as Dubbo's `ls` names it. */
  private levels: readonly string[] = [];
  private state: 'starting' | 'running' | 'stopped' = 'starting';
  private isWanted = true;
  /**
   * The services that are offline while others stay listed. If all are offline, `isWanted` is false instead.
   */
  private withheld: ReadonlySet<OfferedService> = new Set();
  /**
   * Resolves to the time at which the last entry was removed. It is undefined while the server may be listed.
   */
  private withdrawal?: Promise<number> = Promise.resolve(-Infinity);

  constructor(options: TripleServerInit) {
    const { application } = options;
    if (!application) throw new Error('A server with a registry needs the option application');
    this.options = { ...options, application };
    this.withdrawalDelay = options.withdrawalDelay ?? 1000;
  }

  get isOffline(): boolean {
    return !this.isWanted;
  }

  get services(): QosService[] {
    const isListed = this.state === 'running' && this.isWanted;
    return this.offers.map((offer) => ({
      keys: keysOf(offer),
      entries: this.levels.map((level) => `${level}(${isListed && !this.withheld.has(offer) ? 'Y' : 'N'})`),
    }));
  }

  inspect(): TripleRegistrySnapshot[] {
    return this.announcer?.inspect() ?? [];
  }

  prepare({ router, logger }: CallHost): void {
    const mounted = router.services.filter(({ isBuiltIn }) => !isBuiltIn);
    this.offers = mounted.map((service) => offerOf(service, mounted, this.options));
    if (this.options.dubbo === 'only') warnOfTripleOnly(mounted, logger);
    const at = (revision: string): MetadataInfo | undefined => this.announcer?.metadataAt(revision);
    mountBuiltIn(router, METADATA_V1.schema({}), { getMetadataInfo: at });
    mountBuiltIn(router, METADATA_V2.schema({}), {
      getMetadataInfo: ({ revision }: { revision: string }) => ({ ...at(revision), version: revision }),
    });
  }

  async started(address: TripleAddress, { logger }: CallHost): Promise<void> {
    const { options } = this;
    const announcement = new Announcement(this.offers, address, options);
    const registrySet = new RegistrySet(options, logger);
    this.levels = levelsOf(registrySet, options);
    this.announcer = new Announcer(announcement, registrySet, options, logger);
    this.state = 'starting';
    await this.announcer.followOverrides();
    if (this.state !== 'starting') return;
    this.state = 'running';
    if (this.isWanted) await this.list(this.withheld);
    this.hasStarted = true;
  }

  /** Lists all services. Before the server has started, it only cancels an earlier `offline()`. */
  online(): Promise<void> {
    return this.list(new Set());
  }

  /**
   * Removes all services, and waits for `withdrawalDelay`. Before the server has started, it makes the server
   * start unlisted.
   */
  async offline(): Promise<void> {
    await this.withdraw();
    if (this.state === 'running' && this.withdrawal) await this.waitForConsumers(await this.withdrawal);
  }

  /** Lists or withdraws the services with these keys. As in Java, it does not wait for consumers to notice. */
  setOnline(keys: readonly string[], isOnline: boolean): Promise<void> {
    const staysListed = (offer: OfferedService): boolean =>
      keysOf(offer).some((key) => keys.includes(key)) ? isOnline : this.isWanted && !this.withheld.has(offer);
    const withheld = new Set(this.offers.filter((offer) => !staysListed(offer)));
    return withheld.size === this.offers.length ? this.withdraw() : this.list(withheld);
  }

  async stopping(): Promise<void> {
    const { withdrawal, announcer } = this;
    this.state = 'stopped';
    await announcer?.close();
    await this.waitForConsumers((await withdrawal?.catch(() => undefined)) ?? performance.now());
  }

  private async list(withheld: ReadonlySet<OfferedService>): Promise<void> {
    const isChange = withheld.size > 0 || this.withheld.size > 0;
    this.isWanted = true;
    this.withheld = withheld;
    if (this.state !== 'running') return;
    this.withdrawal = undefined;
    // Start both in the same turn, so that a later command cannot run between them.
    await Promise.all([isChange && this.announcer!.withhold(withheld), this.announcer!.online()]);
  }

  private async withdraw(): Promise<void> {
    this.isWanted = false;
    if (this.state !== 'running') return;
    const withdrawal = (this.withdrawal ??= this.announcer!.offline().then(() => performance.now()));
    await withdrawal.catch((error) => {
      if (this.withdrawal === withdrawal) this.withdrawal = undefined;
      throw error;
    });
  }

  /** Waits for what is left of `withdrawalDelay`. */
  private async waitForConsumers(withdrawnAt: number): Promise<void> {
    const left = withdrawnAt + this.withdrawalDelay - performance.now();
    if (left > 0) await sleep(Math.ceil(left));
  }
}

function keysOf(offer: OfferedService): string[] {
  return offer.names.map((name) => serviceKey({ ...offer, name }));
}

/** `A` is the application level, and `I` the interface level. */
function levelsOf({ registries }: RegistrySet, { registerMode = 'all' }: AnnouncingOptions): string[] {
  const letters = { all: ['A', 'I'], instance: ['A'], interface: ['I'] }[registerMode];
  return registries
    .map(({ naming }) => naming.settings)
    .filter(({ registers }) => registers)
    .flatMap(({ product }) => letters.map((letter) => `${product.toLowerCase()}-${letter}`));
}

function protocolsOf(schema: ServiceSchema, { dubbo }: TripleServerInit): string[] {
  if (!dubbo || !(schema instanceof JavaService)) return ['tri'];
  return dubbo === 'only' ? ['dubbo'] : ['tri', 'dubbo'];
}

/** Warns about the services and methods that need Triple although the server has `dubbo: 'only'`. */
function warnOfTripleOnly(services: readonly MountedService[], logger: TransportLogger): void {
  for (const service of services) {
    const streams = [...service.handlers.keys()].filter((each) => each.requestStream || each.responseStream);
    if (!(service.schema instanceof JavaService))
      logger.warn(
        `${serviceKey(service)} is listed as tri:// despite dubbo: 'only', as protobuf needs Triple`,
      );
    else if (streams.length > 0)
      logger.warn(
        `${serviceKey(service)} is listed as dubbo:// alone, so its consumers cannot call these streams: ${streams.map(({ name }) => name).join(', ')}`,
      );
  }
}

function offerOf(
  service: MountedService,
  all: readonly MountedService[],
  options: TripleServerInit,
): OfferedService {
  const { name, group, version, schema, handlers, settings } = service;
  const { javaName } = schema;
  // Don't list a service under its Java name if another service has that as its own name.
  const isJavaNameFree = javaName !== undefined && !all.flatMap(namesOf).includes(javaName);
  return {
    name,
    group,
    version,
    schema,
    names: [...namesOf(service), ...(isJavaNameFree ? [javaName] : [])],
    protocols: protocolsOf(schema, options),
    methods: [...new Set([...handlers.keys()].map((method) => method.name))],
    parameters: settings?.parameters,
    publicPartOf: (overrides) => settings?.publicPartOf(overrides) ?? overrides,
    override: (overrides) => settings?.override(overrides),
  };
}
