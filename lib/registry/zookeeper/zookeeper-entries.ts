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

/** Returns an instance's JSON, in the format of Curator's service discovery. */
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
 * Returns a copy of an instance for consumers on our first release, which look under /services whatever their group.
 * The copy is marked `disabled`. That release ignores the mark, and Java consumers without a group skip the copy
 * because of it.
 */
export function copyForFirstRelease(instance: Instance, root: string): Instance {
  return { ...instance, metadata: { ...instance.metadata, [COPY_OF]: root, disabled: 'true' } };
}

/**
 * Recognises an instance of our first release by its exact parameters. Java's differ, and later releases list two
 * serializations.
 */
export function isOfFirstRelease({ metadata }: Instance): boolean {
  return /"side":"provider","prefer\.serialization":"hessian2"(,"ssl-enabled":"true")?}$/.test(
    metadata[URL_PARAMS],
  );
}
