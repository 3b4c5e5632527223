import { type ServiceIdentity, serviceKey } from '../protocol/service-key';
import { RuleNode } from './rule-document';

const STEPS = ['APPLICATION_FIRST', 'FORCE_APPLICATION', 'FORCE_INTERFACE'] as const;

export type MigrationStep = (typeof STEPS)[number];

/** Which level of the registry a consumer follows. What is unset is left to the client's options. */
export interface Migration {
  readonly step?: MigrationStep;
  /** The least ratio of instances to interface-level addresses at which instances are used. */
  readonly threshold?: number;
  /** The percentage of calls that may use instances. */
  readonly proportion?: number;
  readonly delay?: number;
  /** Switch levels even if the threshold is not met. */
  readonly force?: boolean;
}

export interface MigrationRule {
  readonly general: Migration;
  readonly interfaces: ReadonlyMap<string, Migration>;
  readonly applications: ReadonlyMap<string, Migration>;
}

export function parseMigrationRule(text: string): MigrationRule {
  const root = RuleNode.parse(text);
  const [interfaces, applications] = ['interfaces', 'applications'].map((name) => {
    const entries = root.get(name).items();
    return new Map(entries.map((entry) => [entry.get('serviceKey').required(), readMigration(entry)]));
  });
  return { general: readMigration(root), interfaces, applications };
}

/** For each field the interface's entry wins, then a provider application's, then the top level. */
export function migrationFor(
  rule: MigrationRule | undefined,
  { name, version }: ServiceIdentity,
  providerApplications: readonly string[],
): Migration {
  if (!rule) return {};
  const byApplication = providerApplications.map((application) => rule.applications.get(application));
  const byInterface = rule.interfaces.get(serviceKey({ name, version }));
  return Object.assign({}, rule.general, ...byApplication.reverse(), byInterface);
}

function readMigration(node: RuleNode): Migration {
  const step = node.get('step').text();
  if (step !== undefined && !STEPS.includes(step as MigrationStep))
    node.get('step').refuse(`must be one of ${STEPS.join(', ')}`);
  const fields = {
    step,
    threshold: node.get('threshold').number(),
    proportion: node.get('proportion').number(),
    delay: node.get('delay').number(),
    force: node.get('force').flag(),
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}
