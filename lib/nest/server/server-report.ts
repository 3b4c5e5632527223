import { formatAddress, type TripleAddress } from '../../protocol/address';
import { serviceKey } from '../../protocol/service-key';
import type { TripleRegistrySnapshot } from '../../registry/registry-status';
import { limitsWithoutMethod, unreadableLimit } from '../../server/admission/call-limits';
import type { CallHost } from '../../server/call-host';
import { snapshotOf, type TripleCallSnapshot } from '../../server/call-report';
import type { MountedService } from '../../server/method-router';
import { serverListening } from '../../server/server-events';
import { quote } from '../../support/quote';
import type { TripleServerInit } from './server-options';

/** One service in the result of `server.inspect()`. Each group and version has its own entry. */
export interface TripleServedSnapshot {
  /** The full name of the service. */
  name: string;
  /** The service's group, if it has one. */
  group?: string;
  /** The service's version, if it has one. */
  version?: string;
  /** The names of the methods that have a handler. */
  methods: string[];
  /** The `executes` and `tps` parameters that apply now, including those from an operator's override rule. */
  limits: Record<string, string>;
  /**
   * The number of running handlers that count against `executes`, by method. It includes handlers whose
   * caller has given up.
   */
  executing: Record<string, number>;
}

/** The result of `server.inspect()`. It is plain JSON and holds no secrets. */
export interface TripleServerSnapshot {
  /**
   * The `host:port` or Unix socket that the server listens on. It is absent while the server is not
   * listening.
   */
  address?: string;
  /** The state of each registry that the server uses. */
  registries: TripleRegistrySnapshot[];
  /** The services that your controllers serve. Built-in services, such as health, are left out. */
  services: TripleServedSnapshot[];
  /** The calls that are running now, oldest first. */
  calls: TripleCallSnapshot[];
}

export function snapshotOfServer(
  running: { address: TripleAddress; host: CallHost } | undefined,
  registries: TripleRegistrySnapshot[],
): TripleServerSnapshot {
  if (!running) return { registries, services: [], calls: [] };
  const { address, host } = running;
  const snapshot: TripleServerSnapshot = {
    address: formatAddress(address),
    registries,
    services: ownServices(host).map(({ name, group, version, handlers, settings }) => ({
      name,
      group,
      version,
      methods: [...new Set([...handlers.keys()].map((method) => method.name))],
      limits: settings?.limits.current ?? {},
      executing: settings?.limits.running() ?? {},
    })),
    calls: host.calls.list().map(snapshotOf),
  };
  // The round trip through JSON removes the fields that are undefined.
  return JSON.parse(JSON.stringify(snapshot));
}

/** Publishes the event that the server is listening, and warns about limits that have no effect. */
export function reportStart(address: TripleAddress, host: CallHost, options: TripleServerInit): void {
  const services = ownServices(host);
  serverListening.publish(
    {
      address: formatAddress(address),
      protocols: options.dubbo ? ['tri', 'dubbo'] : ['tri'],
      isSecure: !!options.tls,
      services: services.map(serviceKey),
    },
    host.logger,
  );
  const allMethods = services.flatMap(({ schema }) => schema.methods);
  for (const service of services) {
    const limits = service.settings?.limits.current ?? {};
    // A parameter of the server applies to every service, so it is correct if any service has the method that
    // it names.
    const unmatched = limitsWithoutMethod(limits, service.schema.methods).filter(
      (key) => !(key in (options.parameters ?? {})) || limitsWithoutMethod(limits, allMethods).includes(key),
    );
    const faults = [
      unreadableLimit(limits),
      ...unmatched.map((key) => `The parameter ${quote(key)} names no method`),
    ];
    for (const fault of faults)
      if (fault) host.logger.warn(`${serviceKey(service)}: ${fault}, so it has no effect`);
  }
}

function ownServices({ router }: CallHost): MountedService[] {
  return router.services.filter(({ isBuiltIn }) => !isBuiltIn);
}
