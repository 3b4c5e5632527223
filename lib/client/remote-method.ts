import { expectUpstreams } from '../flow/sources/generator-waits';
import { credentialParameters } from '../protocol/credentials';
import { TripleMetadata } from '../protocol/metadata';
import { type Parameters, readParameters } from '../protocol/parameters';
import { quote } from '../support/quote';
import type { ServiceIdentity } from '../protocol/service-key';
import type { MethodSchema, ServiceSchema } from '../schema/service-schema';
import type { CallDefaults, CallerOptions, ServiceOptions } from './call-options';

/** A service as one stub addresses it; or, within an attempt, as its provider knows it. */
export interface RemoteService extends ServiceIdentity {
  /** Where the provider serves it: its name, unless the provider's URL has another path. */
  readonly path: string;
  /** The calling application's name. */
  readonly application?: string;
  /** The parameters of the client and the stub, including credentials. */
  readonly parameters?: Parameters;
  readonly schema: ServiceSchema;
  readonly options: ServiceOptions;
  /** The client's defaults, with the service's own over them. */
  readonly defaults: CallDefaults & { readonly metadata?: TripleMetadata };
}

/** What the calls of one stub method share, prepared once. */
export interface RemoteMethod {
  readonly service: RemoteService;
  readonly schema: MethodSchema;
  /** The method's name on the wire. */
  readonly name: string;
  readonly path: string;
}

export function remoteService(
  schema: ServiceSchema,
  options: ServiceOptions,
  client: CallDefaults & CallerOptions & { application?: string },
): RemoteService {
  const { group, version, alias = schema.name } = options;
  if (group) variantHeader('group', group);
  if (version) variantHeader('version', version);
  const metadata = new TripleMetadata(client.metadata).merge(options.metadata ?? {});
  const defaults = {
    timeout: options.timeout ?? client.timeout,
    compression: options.compression ?? client.compression,
    metadata: metadata.size > 0 ? metadata : undefined,
  };
  const { application } = client;
  const parameters = callerParameters(client, options);
  return { name: alias, path: alias, group, version, application, parameters, schema, options, defaults };
}

/**
 * Checks that a group or version can be sent in a header. Node would silently truncate other characters to one byte.
 */
export function variantHeader(name: string, value: string): string {
  if (/^[\x21-\x7e]([\x20-\x7e]*[\x21-\x7e])?$/.test(value)) return value;
  throw new TypeError(
    `The ${name} ${quote(String(value))} travels in a header, so it must be printable ASCII`,
  );
}

function callerParameters(...layers: CallerOptions[]): Parameters | undefined {
  if (!layers.some(({ auth, parameters }) => auth || parameters)) return undefined;
  return Object.assign(
    {},
    ...layers.flatMap(({ auth, parameters }) => [readParameters(parameters), credentialParameters(auth)]),
  );
}

export function remoteMethod(
  service: RemoteService,
  schema: MethodSchema,
  name = wireName(service, schema),
): RemoteMethod {
  if (schema.responseStream) expectUpstreams();
  const path = ['', ...service.path.split('/'), name].map(pathSegment).join('/');
  return { service, schema, name, path };
}

function wireName(
  { options: { methodAliases = {} } }: RemoteService,
  { localName, name }: MethodSchema,
): string {
  return Object.hasOwn(methodAliases, localName) ? methodAliases[localName] : name;
}

/** "$" is legal in a path, and Dubbo Java does not decode it. */
function pathSegment(name: string): string {
  return encodeURIComponent(name).replaceAll('%24', '$');
}
