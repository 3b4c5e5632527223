import { setTimeout as sleep } from 'node:timers/promises';
import type { TripleAddress } from '../../protocol/address';
import { checkChoice, resolveLimits } from '../../protocol/limits';
import { Announcement, type OfferedService } from '../../registry/announcement';
import { METADATA_V1, METADATA_V2, type MetadataInfo } from '../../registry/metadata-info';
import { registryOpener } from '../../registry/open-registry';
import type { Registry } from '../../registry/registry';
import { JavaService } from '../../schema/java/definition/java-schema';
import type { CallHost } from '../../server/call-host';
import type { ServerExtension } from '../../server/extension';
import { mountBuiltIn } from '../../services/built-in';
import type { TripleServerOptions } from './server-options';

/** Announces a server's services while it runs, and serves Dubbo's metadata service for them. */
export class Registration implements ServerExtension {
  private readonly application: string;
  private readonly withdrawalDelay: number;
  private registry?: Registry;
  private metadata?: MetadataInfo;
  private isAnnounced = false;

  constructor(private readonly options: TripleServerOptions) {
    if (!options.application) throw new Error('A server with a registry needs the option application');
    checkChoice('registerMode', options.registerMode, ['all', 'interface', 'instance']);
    checkChoice('metadataStorage', options.metadataStorage, ['local', 'remote']);
    this.application = options.application;
    this.withdrawalDelay = resolveLimits(
      { withdrawalDelay: 1000, weight: 0, warmup: 0 },
      options,
    ).withdrawalDelay;
  }

  prepare({ router }: CallHost): void {
    const at = (revision: string): MetadataInfo | undefined =>
      revision === this.metadata?.revision ? this.metadata : undefined;
    mountBuiltIn(router, METADATA_V1.schema({}), { getMetadataInfo: at });
    mountBuiltIn(router, METADATA_V2.schema({}), {
      getMetadataInfo: ({ revision }: { revision: string }) => ({ ...at(revision), version: revision }),
    });
  }

  async started(address: TripleAddress, { router, logger }: CallHost): Promise<void> {
    const { options, application } = this;
    const services = router.services.flatMap(
      ({ isBuiltIn, name, aliases = [], group, version, schema, handlers }): OfferedService[] => {
        const protocols = options.dubbo && schema instanceof JavaService ? ['tri', 'dubbo'] : ['tri'];
        const methods = [...new Set([...handlers.keys()].map((method) => method.name))];
        return isBuiltIn
          ? []
          : [...new Set([name, ...aliases])].map((each) => ({
              name: each,
              group,
              version,
              protocols,
              methods,
            }));
      },
    );
    const announcement = new Announcement(services, address, { ...options, application });
    this.metadata = announcement.metadata;
    this.registry = registryOpener(options.registry!, logger)();
    await announcement.publish(this.registry);
    this.isAnnounced = true;
  }

  async stopping(): Promise<void> {
    await this.registry?.close();
    if (this.isAnnounced) await sleep(this.withdrawalDelay);
  }
}
