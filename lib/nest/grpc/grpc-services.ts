import type { ServiceDefinition } from '@grpc/grpc-js';
import { isExactVariant } from '../../protocol/service-key';
import { messageOf } from '../../protocol/triple-error';
import type { ServiceSchema } from '../../schema/service-schema';
import type { Handler, MountedService } from '../../server/method-router';
import { ServiceSettings } from '../../server/service-settings';
import type { TransportLogger } from '../../support/logger';
import { mountHandlers } from '../server/handlers/mount-handlers';
import type { OfferedHandlers } from '../server/handlers/offered-handlers';
import {
  type LoaderMethod,
  loaderMethod,
  type SendLimits,
  serviceNameOf,
  withMethods,
} from './loader-schema';

export interface GrpcMethodHandler {
  readonly method: LoaderMethod;
  readonly handler: Handler;
  /** The same function is also a Triple handler. If both decorators name this method, the Triple handler serves it. */
  readonly isShared?: boolean;
}

export interface GrpcService {
  readonly definition: ServiceDefinition;
  readonly methods: readonly GrpcMethodHandler[];
  /** The service was added in `onLoadPackageDefinition`, so its schema may not be among our sources. */
  readonly isAdded: boolean;
}

/** Builds the services from Triple handlers and gRPC handlers. One service may have some methods of each kind. */
export function mountBoth(
  offered: OfferedHandlers,
  grpcServices: readonly GrpcService[],
  limits: SendLimits,
  logger: TransportLogger,
): MountedService[] {
  const services = offered.all.length > 0 ? mountHandlers(offered) : [];
  for (const { definition, methods, isAdded } of grpcServices) {
    if (methods.length === 0) continue;
    const name = serviceNameOf(definition)!;
    const index = services.findIndex((other) => other.name === name && isExactVariant(other, {}));
    const [begun] = index < 0 ? [] : services.splice(index, 1);
    const own = begun?.schema ?? ownSchema(offered, name, isAdded ? undefined : logger);
    const added = new Map(
      methods
        .map((each) => ({ ...each, schema: loaderMethod(each.method, limits, own) }))
        .filter(({ schema, isShared }) => {
          const isTaken = [...(begun?.handlers.keys() ?? [])].some((other) => other.name === schema.name);
          if (isTaken && !isShared) throw new Error(`Duplicate handler: two handle ${name}/${schema.name}`);
          return !isTaken;
        })
        .map(({ schema, handler }) => [schema, handler]),
    );
    services.push({
      ...(begun ?? { name, settings: new ServiceSettings(offered.options) }),
      schema: withMethods(name, [...added.keys()], own),
      handlers: new Map([...(begun?.handlers ?? []), ...added]),
    });
  }
  return services;
}

/** If we cannot parse a schema that proto-loader has loaded, serve it anyway, without JSON and reflection. */
function ownSchema(
  offered: OfferedHandlers,
  name: string,
  logger?: TransportLogger,
): ServiceSchema | undefined {
  try {
    return offered.catalog.find(name);
  } catch (error) {
    logger?.warn(`${name} is served without JSON and reflection: ${messageOf(error)}`);
    return undefined;
  }
}
