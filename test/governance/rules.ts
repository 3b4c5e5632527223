import { BehaviorSubject } from 'rxjs';
import { onTestFinished } from 'vitest';
import { ClientRules } from '../../lib/cluster/routing/client-rules';
import { watchRouting } from '../../lib/cluster/routing/service-routing';
import { TripleMetadata } from '../../lib/protocol/metadata';

export const SERVICE = { name: 'a.Users' };
export const [CONDITIONS, OVERRIDES, TAGS] = [
  'a.Users::.condition-router',
  'a.Users::.configurators',
  'users.tag-router',
];

export const provider = (host, parameters = {}, more = {}) => ({
  host,
  port: 50051,
  level: 'interface',
  parameters: { application: 'users', interface: SERVICE.name, ...parameters },
  ...more,
});

export const PROVIDERS = [provider('10.0.0.1', { zone: 'east' }), provider('10.0.0.2', { zone: 'west' })];

/**
 * One service's routing over rules held in memory, for what a registry adds nothing to. The suite in
 * test/interop/governance compares the rules' meaning with Java's.
 */
export function governed(providers = PROVIDERS, { service = SERVICE, source = {} } = {}) {
  const [entries, logs, lists] = [new Map(), [], new BehaviorSubject(providers)];
  const entry = (key, initial) => entries.get(key) ?? entries.set(key, new BehaviorSubject(initial)).get(key);
  const governance = {
    source: {
      watchRule: (key) => entry(key, undefined),
      watchLegacyRules: (_, category) => entry(category, []),
      ...source,
    },
    consumerUrl: () => ({
      protocol: 'consumer',
      host: '10.0.9.9',
      port: 0,
      path: service.name,
      parameters: { application: 'web' },
    }),
  };
  const record = (message) => void logs.push(message);
  const rules = new ClientRules(governance, { warn: record, error: record, log() {} });
  const state = { routing: undefined, router: undefined };
  const subscription = watchRouting(lists, service, rules).subscribe((routing) =>
    Object.assign(state, {
      routing,
      router: routing.router(routing.providers.map((provider) => ({ provider }))),
    }),
  );
  onTestFinished(() => subscription.unsubscribe());
  const callOf = ({ name = 'find', args = [], metadata = {} }) => ({
    method: { name, schema: { arity: args.length } },
    request: args.length === 1 ? args[0] : args,
    metadata: new TripleMetadata(metadata),
  });
  return {
    state,
    logs,
    lists,
    write: (key, rule) =>
      entry(key, undefined).next(rule?.constructor === Object ? JSON.stringify(rule) : rule),
    route: (call = {}) => state.router.route(callOf(call), {}),
    /** The hosts that a call may reach, or else why there are none. */
    reach(call = {}) {
      const invocation = callOf(call);
      const hosts = state.router.route(invocation, {}).map((candidate) => candidate.provider.host);
      return hosts.length > 0 ? hosts : state.router.explain(invocation, {});
    },
  };
}
