import { createHash } from 'node:crypto';
import { type TripleAddress } from '../protocol/address';
import { quote } from '../support/quote';
import { type ServiceIdentity, serviceKey } from '../protocol/service-key';
import { PROTOCOL_VERSION } from '../schema/java/wire/dubbo-body';
import { externalAddress } from './external-address';
import * as info from './metadata-info';
import type { Registry } from './registry';
import type { AnnounceOptions } from './registry-options';

export interface OfferedService extends ServiceIdentity {
  readonly protocols: readonly string[];
  readonly methods: readonly string[];
}

/** What one server tells the registry, at both of Dubbo's levels. */
export class Announcement {
  readonly metadata: info.MetadataInfo;
  private readonly address: TripleAddress;
  private readonly timestamp = String(Date.now());

  constructor(
    private readonly services: readonly OfferedService[],
    bound: TripleAddress,
    private readonly options: AnnounceOptions & { application: string; tls?: object },
  ) {
    this.address = {
      host: options.advertise?.host ?? reachableHost(bound.host),
      port: options.advertise?.port ?? bound.port,
    };
    const entries = services.flatMap((service) =>
      service.protocols.map((protocol) => [
        `${serviceKey(service)}:${protocol}`,
        this.describe(service, protocol),
      ]),
    );
    const described = { app: options.application, services: Object.fromEntries(entries) };
    // Consumers cache by revision alone, so it covers everything they would read.
    this.metadata = {
      ...described,
      revision: createHash('sha256').update(JSON.stringify(described)).digest('hex').slice(0, 32),
    };
  }

  async publish(registry: Registry): Promise<void> {
    const { registerMode = 'all', metadataStorage = 'local', application } = this.options;
    const { services, metadata, address, timestamp } = this;
    for (const service of registerMode === 'instance' ? [] : services) {
      const parameters = new URLSearchParams({ ...this.parametersOf(service), timestamp });
      await registry.announceProviders(
        service,
        service.protocols.map((scheme) => ({ scheme, ...address, parameters })),
      );
    }
    if (registerMode === 'interface') return;
    if (metadataStorage === 'remote')
      await registry.putMetadata(application, metadata.revision, JSON.stringify(metadata));
    const endpoints = [...new Set(services.flatMap(({ protocols }) => protocols))].map((protocol) => ({
      port: address.port,
      protocol,
    }));
    const urlParams = {
      protocol: 'tri',
      port: String(address.port),
      version: '2.0.0',
      ...this.transportParams(),
    };
    const instanceMetadata = {
      [info.REVISION]: metadata.revision,
      [info.STORAGE_TYPE]: metadataStorage,
      [info.URL_PARAMS]: JSON.stringify(urlParams),
      [info.ENDPOINTS]: JSON.stringify(endpoints),
      [info.METADATA_VERSION]: '2.0.0',
      timestamp,
    };
    await registry.announceInstance({ application, ...address, metadata: instanceMetadata });
    for (const name of new Set(services.map((service) => service.name)))
      await registry.addMapping(name, application);
  }

  private transportParams(): Record<string, string> {
    return {
      dubbo: PROTOCOL_VERSION,
      side: 'provider',
      'prefer.serialization': 'hessian2',
      ...(this.options.tls && { 'ssl-enabled': 'true' }),
    };
  }

  private describe(service: OfferedService, protocol: string): info.ServiceInfo {
    const { name, group, version } = service;
    return {
      name,
      group,
      version,
      protocol,
      port: this.address.port,
      path: name,
      params: this.parametersOf(service),
    };
  }

  private parametersOf({ name, group, version, methods }: OfferedService): Record<string, string> {
    const { application, weight, warmup, tag } = this.options;
    const given = {
      application,
      interface: name,
      methods: methods.join(','),
      group,
      version,
      weight,
      warmup,
      'dubbo.tag': tag,
      ...this.transportParams(),
    };
    const params = Object.entries(given).flatMap(([key, value]) =>
      value === undefined || value === '' ? [] : [[key, checkParameter(key, String(value))]],
    );
    return Object.fromEntries(params);
  }
}

/** Dubbo's URLs have no escapes within their parameters. */
function checkParameter(key: string, value: string): string {
  if (!/[&=?#%\s]/.test(value) && !(key === 'application' && value.includes(','))) return value;
  throw new Error(`The ${key} ${quote(value)} cannot go in a Dubbo URL: it holds white space or a separator`);
}

function reachableHost(bound: string): string {
  if (bound !== '0.0.0.0' && bound !== '::') return bound;
  const external = externalAddress();
  if (!external)
    throw new Error('The server listens on every interface, but none is external; set advertise.host');
  return external;
}
