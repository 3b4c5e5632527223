/** Tells apart several implementations of one service. */
export interface ServiceVariant {
  group?: string;
  /** `1.0.0` equals no version. */
  version?: string;
}

export interface ServiceIdentity extends ServiceVariant {
  name: string;
}

/** Dubbo's spelling of a service variant: `[group/]name[:version]`. */
export function serviceKey({ name, group, version }: ServiceIdentity): string {
  if (!group && !version) return name;
  return `${group ? `${group}/` : ''}${name}${version ? `:${version}` : ''}`;
}

/** Java sends `1.0.0` for an unversioned service over Triple, and `0.0.0` over dubbo://. */
function effectiveVersion(version = ''): string {
  return version === '1.0.0' || version === '0.0.0' ? '' : version;
}

export function isSameVariant(first: ServiceVariant, second: ServiceVariant): boolean {
  return (
    (first.group ?? '') === (second.group ?? '') &&
    effectiveVersion(first.version) === effectiveVersion(second.version)
  );
}
