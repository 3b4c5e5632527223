import type { TripleAddress } from '../../protocol/address';
import { readHostPort } from '../../protocol/url-syntax';
import type { ParameterReader } from '../parameter-reader';
import type { TripleNacosCredentials } from '../registry-options';
import type { RegistryTls } from '../registry-tls';

export const NACOS_PORT = 8848;
const GRPC_PORT_OFFSET = 1000;
const ENDPOINT_PORT = 8080;
const JAVA_TLS = 'nacos.remote.client.rpc.tls';

/** What only a `nacos://` URL says. */
export interface NacosSettings {
  /** Without a slash at either end, and escaped for a URL. */
  readonly contextPath: string;
  readonly namingGroup: string;
  readonly grpcPort?: number;
  readonly grpcPortOffset: number;
  /** An address server, which lists the nodes. */
  readonly endpoint?: TripleAddress & { readonly path: string };
  readonly accessKeys?: TripleNacosCredentials;
  /** With a region, requests are signed in version 4. */
  readonly region?: string;
  readonly logsInOverTls: boolean;
  /** Whether consumers' URLs are written to Nacos, and whether their definitions are. */
  readonly listsConsumers: boolean;
  readonly describesConsumers: boolean;
}

export function readNacosSettings(
  read: ParameterReader,
  urlPath: string | undefined,
  tls: RegistryTls | undefined,
): NacosSettings {
  const contextPath = escapePath(read.text('contextPath') ?? urlPath ?? 'nacos');
  return {
    contextPath,
    namingGroup: read.text('nacos.group') ?? read.text('group') ?? 'DEFAULT_GROUP',
    grpcPort: read.port('grpcPort'),
    grpcPortOffset: read.portOffset('nacos.server.grpc.port.offset') ?? GRPC_PORT_OFFSET,
    endpoint: readEndpoint(read, contextPath),
    accessKeys: readAccessKeys(read),
    region: read.text('signatureRegionId'),
    // Java's switch covers the gRPC port alone.
    logsInOverTls: tls !== undefined && read.flag('tls.login', read.flag('tls', false)),
    listsConsumers: read.flag('register-consumer-url', false),
    describesConsumers: read.flag('report-consumer-definition', false),
  };
}

/** TLS under the names of Nacos's Java client. */
export function readJavaTls(read: ParameterReader): RegistryTls | undefined {
  if (!read.flag(`${JAVA_TLS}.enable`, false)) return undefined;
  const file = (name: string): string | undefined => read.text(`${JAVA_TLS}.${name}`)?.replace(/^file:/, '');
  return {
    ca: file('trustCollectionChainPath'),
    rejectUnauthorized: !read.flag(`${JAVA_TLS}.trustAll`, false),
    ...(read.flag(`${JAVA_TLS}.mutualAuth`, false) && {
      cert: file('certChainFile'),
      key: file('certPrivateKey'),
      passphrase: read.text(`${JAVA_TLS}.certPrivateKeyPassword`),
    }),
  };
}

/**
 * Reads the keys only if both are present. A single one stays unread, and so gets the warning about unused parameters.
 */
function readAccessKeys(read: ParameterReader): TripleNacosCredentials | undefined {
  if (!read.has('accessKey') || !read.has('secretKey')) return undefined;
  return {
    accessKey: read.text('accessKey')!,
    secretKey: read.text('secretKey')!,
    securityToken: read.text('securityToken'),
  };
}

function readEndpoint(read: ParameterReader, contextPath: string): NacosSettings['endpoint'] {
  const endpoint = read.text('endpoint');
  if (!endpoint) return undefined;
  const context = escapePath(read.text('endpointContextPath') ?? '') || contextPath;
  const list = escapePath(read.text('endpointClusterName') ?? 'serverlist');
  const namespace = read.text('namespace');
  const path = `${['', context, list].join('/').replace('//', '/')}${namespace ? `?${new URLSearchParams({ namespace })}` : ''}`;
  const defaultPort = read.port('endpointPort') ?? ENDPOINT_PORT;
  try {
    const { host, port = defaultPort } = readHostPort(endpoint.replace(/^http:\/\/|\/$/gi, ''));
    return { host, port, path };
  } catch {
    throw new Error("The registry's parameter endpoint must be a host, or host:port");
  }
}

function escapePath(path: string): string {
  return path.split('/').filter(Boolean).map(encodeURIComponent).join('/');
}
