import type { ServiceIdentity } from '../../protocol/service-key';
import type { Side } from '../registry';
import type { RegistrySettings } from '../registry-settings';

const DEFAULT_INSTANCES = '/services';

/** Where Dubbo keeps each kind of entry in ZooKeeper. */
export class ZooKeeperPaths {
  readonly root: string;
  readonly instancesRoot: string;
  /** Where the first release of this package keeps instances whatever the group, if that is another place. */
  readonly formerInstancesRoot?: string;
  private readonly rulesRoot: string;

  constructor({ path = '', group, rootPath, namespace = 'dubbo' }: RegistrySettings) {
    const chroot = nested(path);
    const instances = rootPath && nested(rootPath) !== DEFAULT_INSTANCES ? rootPath : group;
    this.root = chroot + nested(group ?? 'dubbo');
    this.instancesRoot = chroot + nested(instances ?? DEFAULT_INSTANCES);
    this.rulesRoot = `${chroot}${nested(namespace)}/config`;
    if (!chroot && this.instancesRoot !== DEFAULT_INSTANCES) this.formerInstancesRoot = DEFAULT_INSTANCES;
  }

  category(service: string, category: string): string {
    return `${this.root}/${encodeURIComponent(service)}/${category}`;
  }

  mapping(service: string): string {
    return `${this.root}/mapping/${segment(service)}`;
  }

  metadata(application: string, revision: string): string {
    return `${this.root}/metadata/${segment(application)}/${segment(revision)}`;
  }

  definition(side: Side, { name, version = '', group = '' }: ServiceIdentity, application: string): string {
    const variant = nested(version) + nested(group);
    return `${this.root}/metadata/${encodeURIComponent(name)}${variant}/${side}/${segment(application)}`;
  }

  rule(key: string, group: string): string {
    return this.rulesRoot + nested(group) + nested(key);
  }
}

/** Keeps a name to one path segment. Dubbo's own names come out as they are. */
export function segment(name: string): string {
  return name.replace(/[/%\p{Cc}]|^\.+$/gu, (text) =>
    [...Buffer.from(text)].map((byte) => `%${byte.toString(16).padStart(2, '0')}`).join(''),
  );
}

/**
 * Turns a name into path segments at its slashes, as Dubbo does. The result cannot escape the path that it is added to.
 */
function nested(name: string): string {
  return name
    .split('/')
    .filter(Boolean)
    .map((part) => `/${segment(part)}`)
    .join('');
}
