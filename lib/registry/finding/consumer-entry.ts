import { EMPTY, noop, Observable } from 'rxjs';
import type { ServiceQuery } from '../../cluster/provider';
import type { DubboUrl } from '../../governance/dubbo-url';
import { readParameters } from '../../protocol/parameters';
import { PROTOCOL_VERSION } from '../../schema/java/wire/dubbo-body';
import type { TransportLogger } from '../../support/logger';
import { SharedWatches } from '../../support/shared-watches';
import type { RegistrySet } from '../registry-set';
import { consumerHost } from '../registered-address';
import { urlParameters } from '../url-parameters';
import { namesOf } from './listed-provider';

const SPACED_COMMA = /\s*,\s*/g;
/** How long an entry stays after its last subscriber. It is longer than the pause before a failed watch is retried. */
const LINGER_MS = 10_000;

/** Describes the client as a Dubbo consumer URL, which rules match and Dubbo Admin shows. */
export class ConsumerEntries {
  private readonly timestamp = String(Date.now());
  private readonly listed: SharedWatches;
  private host?: string;

  constructor(
    private readonly registrySet: RegistrySet,
    private readonly application: string | undefined,
    private readonly logger: TransportLogger,
  ) {
    this.listed = new SharedWatches(LINGER_MS, registrySet.closed);
  }

  urlOf(query: ServiceQuery): DubboUrl {
    const [name] = namesOf(query);
    const own = {
      application: this.application,
      interface: name,
      group: query.group?.replace(SPACED_COMMA, ','),
      version: query.version?.replace(SPACED_COMMA, ','),
      methods: query.methods?.join(','),
      'provided-by': query.providedBy?.join(','),
      side: 'consumer',
      dubbo: PROTOCOL_VERSION,
      release: 'nestjs-triple',
      pid: String(process.pid),
      timestamp: this.timestamp,
    };
    return {
      protocol: 'consumer',
      host: (this.host ??= consumerHost(this.logger)),
      port: 0,
      path: name,
      parameters: { ...query.parameters, ...readParameters(own) },
    };
  }

  /**
   * Lists the client as a consumer while this is subscribed, if it has an `application`. Calls do not wait for the
   * write.
   */
  list(query: ServiceQuery): Observable<never> {
    const { application, registrySet } = this;
    if (!application) return EMPTY;
    const { protocol: scheme, host, port, path, parameters: given } = this.urlOf(query);
    const service = { name: path, group: given.group, version: given.version };
    const entry = new Observable<never>((subscriber) => {
      for (const { naming, metadata } of registrySet.registries) {
        const { registers, description } = naming.settings;
        if (!registers) continue;
        void registrySet.writeOrWarn(`This client is not listed as a consumer in ${description}`, () => {
          const parameters = new URLSearchParams(
            urlParameters({ ...given, category: 'consumers', check: 'false' }),
          );
          return Promise.all([
            naming.setUrls('consumer', service, [{ scheme, host, port, path, parameters }]),
            metadata.putDefinition('consumer', service, application, JSON.stringify(given)),
          ]);
        });
        // The session tries a failed withdrawal again.
        subscriber.add(() => void naming.setUrls('consumer', service, []).catch(noop));
      }
    });
    return this.listed.of(JSON.stringify(service), () => entry);
  }
}
