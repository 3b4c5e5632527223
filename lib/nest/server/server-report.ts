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

/** One variant of a service, as `server.inspect()` lists it. */
export interface TripleServedSnapshot {
  name: string;
  group?: string;
  version?: string;
  /** Those that have a handler. */
  methods: string[];
  /** The `executes` and `tps` parameters in force, an operator's included. */
  limits: Record<string, string>;
  /** How many handlers count against `executes`, by method. It includes those whose caller has given up. */
  executing: Record<string, number>;
}

/** What `server.inspect()` returns. */
export interface TripleServerSnapshot {
  /** The `host:port` or Unix socket that it listens on. Absent while it does not. */
  address?: string;
  registries: TripleRegistrySnapshot[];
  services: TripleServedSnapshot[];
  /** Oldest first. */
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
  // Leaves out the fields that are unset.
  return JSON.parse(JSON.stringify(snapshot));
}

/** Says what the server serves, and which of its limits it cannot follow. */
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
    // The server's own parameters reach every service, so one of those need only name a method of any.
    const strays = limitsWithoutMethod(limits, service.schema.methods).filter(
      (key) => !(key in (options.parameters ?? {})) || limitsWithoutMethod(limits, allMethods).includes(key),
    );
    const faults = [
      unreadableLimit(limits),
      ...strays.map((key) => `The parameter ${quote(key)} names no method`),
    ];
    for (const fault of faults)
      if (fault) host.logger.warn(`${serviceKey(service)}: ${fault}, so it has no effect`);
  }
}

function ownServices({ router }: CallHost): MountedService[] {
  return router.services.filter(({ isBuiltIn }) => !isBuiltIn);
}
