import { createHash } from 'node:crypto';
import type { ParsedUrl, TripleAddress } from '../../protocol/address';
import type { Parameters } from '../../protocol/parameters';
import { type ServiceIdentity, serviceKey } from '../../protocol/service-key';
import { TAG_KEY } from '../../protocol/tags';
import { PROTOCOL_VERSION } from '../../schema/java/wire/dubbo-body';
import type { ServiceSchema } from '../../schema/service-schema';
import * as info from '../metadata-info';
import { type RegisteredAddress, registeredAddress } from '../registered-address';
import type { Instance } from '../registry';
import type { AnnounceOptions } from '../registry-options';
import { urlParameters } from '../url-parameters';

/** One variant of a service that a server offers. */
export interface OfferedService extends ServiceIdentity {
  readonly schema: ServiceSchema;
  /**
   * The names that it answers to. Each is also the path of its entry, because Java finds an instance's services by
   * path.
   */
  readonly names: readonly string[];
  readonly protocols: readonly string[];
  readonly methods: readonly string[];
  readonly parameters?: Parameters;
  /** Removes the secret parameters from an operator's overrides. */
  publicPartOf(overrides: Parameters): Parameters;
  /** Makes the server enforce an operator's overrides. If it throws, they are not published either. */
  override?(overrides: Parameters | undefined): void;
}

/** The interface-level URLs of a service, under one of its names. */
export interface InterfaceEntry extends ServiceIdentity {
  readonly urls: readonly ParsedUrl[];
}

/** All that a server tells a registry at one moment, at both of Dubbo's levels. */
export interface Entries {
  readonly interfaceEntries: readonly InterfaceEntry[];
  readonly metadata: info.MetadataInfo;
  readonly instance: Instance;
}

export type AnnouncingOptions = AnnounceOptions & {
  application: string;
  tls?: object;
  dubbo?: boolean | 'only';
};

const SERIALIZATIONS = 'hessian2,fastjson2';

/** Describes one server in Dubbo's formats. */
export class Announcement {
  /** The address of each protocol that is offered. The first is also the instance's address. */
  readonly addresses: ReadonlyMap<string, RegisteredAddress>;
  readonly address: TripleAddress;
  private readonly timestamp = String(Date.now());

  constructor(
    readonly services: readonly OfferedService[],
    bound: TripleAddress,
    private readonly options: AnnouncingOptions,
  ) {
    const offered = services.flatMap(({ protocols }) => protocols);
    const protocols = new Set(offered.length > 0 ? offered : ['tri']);
    this.addresses = new Map(
      [...protocols].map((protocol) => [protocol, registeredAddress(protocol, bound, options.advertise)]),
    );
    this.address = this.addressOf([...protocols][0]);
  }

  addressOf(protocol: string): TripleAddress {
    return this.addresses.get(protocol)?.address ?? this.address;
  }

  /** Builds the entries. `changes` counts how often they have been replaced. A service in `withheld` gets no URL. */
  entries(
    overrides: ReadonlyMap<OfferedService, Parameters | undefined>,
    changes: number,
    withheld: ReadonlySet<OfferedService>,
  ): Entries {
    const { address, timestamp } = this;
    const { application } = this.options;
    const interfaceEntries: InterfaceEntry[] = [];
    const services: Record<string, info.ServiceInfo> = {};
    for (const service of this.services) {
      for (const name of service.names) {
        const identity = { name, group: service.group, version: service.version };
        const params = this.parametersOf(service, name, overrides.get(service));
        const parameters = new URLSearchParams({ ...params, timestamp });
        const protocols = withheld.has(service) ? [] : service.protocols;
        const urls = protocols.map((scheme) => ({
          scheme,
          ...this.addressOf(scheme),
          path: name,
          parameters,
        }));
        interfaceEntries.push({ ...identity, urls });
        for (const protocol of protocols)
          services[`${serviceKey(identity)}:${protocol}`] = {
            ...identity,
            protocol,
            port: this.addressOf(protocol).port,
            path: name,
            params,
          };
      }
    }
    const described = { app: application, services };
    // Consumers cache metadata by revision alone, so the hash covers everything that they read.
    const revision = createHash('sha256').update(JSON.stringify(described)).digest('hex').slice(0, 32);
    return {
      interfaceEntries,
      metadata: { ...described, revision },
      instance: { application, ...address, metadata: this.instanceMetadata(revision, changes) },
    };
  }

  /** Throws for a parameter that a URL cannot hold. */
  parametersOf(service: OfferedService, name: string, overrides?: Parameters): Parameters {
    const { application, weight, warmup, tag } = this.options;
    return urlParameters({
      methods: service.methods.join(','),
      weight,
      warmup,
      [TAG_KEY]: tag,
      ...this.transportParams(service.schema.serializations?.join(',')),
      ...service.parameters,
      ...overrides,
      application,
      interface: name,
      group: service.group,
      version: service.version,
      side: 'provider',
    });
  }

  private instanceMetadata(revision: string, changes: number): Instance['metadata'] {
    // With only dubbo://, offer version 1 of the metadata service, as Java does. Version 2 is a protobuf service, which
    // such consumers may not be able to call.
    const [protocol, version] =
      this.addresses.has('dubbo') && this.options.dubbo === 'only' ? ['dubbo', '1.0.0'] : ['tri', '2.0.0'];
    const { port } = this.addressOf(protocol);
    const protocols = new Set(this.services.flatMap((service) => service.protocols));
    const endpoints = [...protocols].map((each) => ({ port: this.addressOf(each).port, protocol: each }));
    const urlParams = { protocol, port: String(port), version, ...this.transportParams() };
    return {
      [info.REVISION]: revision,
      [info.STORAGE_TYPE]: this.options.metadataStorage ?? 'local',
      [info.URL_PARAMS]: JSON.stringify(urlParams),
      [info.ENDPOINTS]: JSON.stringify(endpoints),
      [info.METADATA_VERSION]: version,
      timestamp: this.timestamp,
      // Count the changes. Java 3.3 never calls a once-disabled instance again unless more than its revision has
      // changed.
      ...(changes > 0 && { 'nestjs-triple.changes': String(changes) }),
    };
  }

  private transportParams(serializations = SERIALIZATIONS): Parameters {
    return {
      dubbo: PROTOCOL_VERSION,
      side: 'provider',
      'prefer.serialization': serializations,
      ...(this.options.tls && { 'ssl-enabled': 'true' }),
    };
  }
}
