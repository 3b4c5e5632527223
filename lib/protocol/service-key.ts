/** The group and version that tell apart several implementations of one Dubbo service. */
export interface ServiceVariant {
  /**
   * The Dubbo group of the service. A stub may also ask for a list, such as `'blue,green'`, or for `'*'`. In
   * a registry, a stub without a group finds only providers without one. Default: none.
   */
  group?: string;
  /**
   * The Dubbo version of the service. A stub may also ask for a list with commas, or for `'*'`. Version
   * `1.0.0` and no version match each other if there is no exact match. Default: none.
   */
  version?: string;
}

/** The name, group and version of a service. */
export interface ServiceIdentity extends ServiceVariant {
  /** The full name of the service: a protobuf service with its package, or a Java interface. */
  name: string;
}

/** Dubbo's spelling of a service variant: `[group/]name[:version]`. */
export function serviceKey({ name, group, version }: ServiceIdentity): string {
  if (!group && !version) return name;
  return `${group ? `${group}/` : ''}${name}${version ? `:${version}` : ''}`;
}

/** The name of a service in rule keys, in Nacos's names and in signatures: `name:version:group`. */
export function ruleKey({ name, version = '', group = '' }: ServiceIdentity): string {
  return `${name}:${version}:${group}`;
}

/** dubbo:// spells "no version" as `0.0.0`. */
export function statedVersion(version = ''): string {
  return version === '0.0.0' ? '' : version;
}

/** Some Java releases send `1.0.0` for an unversioned service over Triple. */
export function looseVersion(version?: string): string {
  return version === '1.0.0' ? '' : statedVersion(version);
}

export function isExactVariant(first: ServiceVariant, second: ServiceVariant): boolean {
  return isSameVariant(first, second) && statedVersion(first.version) === statedVersion(second.version);
}

/** As `isExactVariant`, but `1.0.0` also equals no version. */
export function isSameVariant(first: ServiceVariant, second: ServiceVariant): boolean {
  return (
    (first.group ?? '') === (second.group ?? '') &&
    looseVersion(first.version) === looseVersion(second.version)
  );
}

/** Whether a group or version stands for several: `*`, or a list with commas. */
export function isPattern(text = ''): boolean {
  return text === '*' || text.includes(',');
}
