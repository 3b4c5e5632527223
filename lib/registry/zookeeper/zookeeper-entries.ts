import { formatAddress, type ParsedUrl } from '../../protocol/address';
import { percentDecode } from '../../protocol/grpc/percent-encoding';
import { parseProviderUrl } from '../../protocol/urls';
import { URL_PARAMS } from '../metadata-info';
import type { Instance } from '../registry';

/** Marks an instance's copy, and says where the real entry is. */
const COPY_OF = 'nestjs-triple.copy-of';

export function encodeUrl(url: ParsedUrl): string {
  const query = [...url.parameters].map((entry) => entry.join('=')).join('&');
  // A consumer has no port.
  const address = url.port ? formatAddress(url) : url.host;
  return encodeURIComponent(`${url.scheme}://${address}/${url.path}?${query}`);
}

export function decodeUrl(node: string): string {
  return percentDecode(node.replaceAll('+', ' '));
}

export function parseProvider(node: string): ParsedUrl[] {
  try {
    const url = parseProviderUrl(decodeUrl(node));
    // dubbo-go escapes each value before it escapes the whole.
    if (url.parameters.get('release')?.startsWith('dubbo-golang'))
      for (const [name, value] of [...url.parameters]) url.parameters.set(name, decodeUrl(value));
    return [url];
  } catch {
    // A provider of another protocol, such as rest://.
    return [];
  }
}

/** In the form of Curator's service discovery. */
export function instanceText({ application: name, host, port, metadata }: Instance): string {
  const id = `${host}:${port}`;
  return JSON.stringify({
    name,
    id,
    address: host,
    port,
    sslPort: null,
    payload: { '@class': 'org.apache.dubbo.registry.zookeeper.ZookeeperInstance', id, name, metadata },
    registrationTimeUTC: Number(metadata.timestamp),
    serviceType: 'DYNAMIC',
    uriSpec: null,
  });
}

/** Spring Cloud lists its instances under the same path, so an entry that is not Dubbo's is no error. */
export function parseInstance(application: string, text: string): Instance[] {
  try {
    const { address: host, port, payload } = JSON.parse(text);
    const isInstance = typeof host === 'string' && Number.isInteger(port) && !payload.metadata[COPY_OF];
    return isInstance ? [{ application, host, port, metadata: { ...payload.metadata } }] : [];
  } catch {
    return [];
  }
}

/**
 * The entry for consumers of the first release, which look under /services whatever their group. They do not read `disabled`
 * from an instance; Java does, so its consumers without a group leave the copy alone.
 */
export function copyForFirstRelease(instance: Instance, root: string): Instance {
  return { ...instance, metadata: { ...instance.metadata, [COPY_OF]: root, disabled: 'true' } };
}

/** Java's parameters differ, and so do those of later releases, which offer a second serialization. */
export function isOfFirstRelease({ metadata }: Instance): boolean {
  return /"side":"provider","prefer\.serialization":"hessian2"(,"ssl-enabled":"true")?}$/.test(
    metadata[URL_PARAMS],
  );
}
