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
  return `${group ? `${group}/` : ''}${name}${version ? `:${version}` : ''}`;
}
