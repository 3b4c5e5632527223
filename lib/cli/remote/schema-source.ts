import type { TripleClient } from '../../nest/client/triple-client';
import { loadProtobufServices, type ProtobufService } from '../../schema/protobuf/protobuf-schemas';
import type { SchemaOptions } from '../../schema/schema-catalog';
import type { Flags } from '../flags';
import { callOptions } from './peer';
import { ReflectionClient } from './reflection-client';

/** The schema that the flags name, if they name one. */
export function localSchema({ proto, include, protoset }: Flags): SchemaOptions | undefined {
  if (proto === undefined && protoset === undefined) return undefined;
  return { protoPath: proto, includeDirs: include, descriptorSet: protoset };
}

/** The files that declare a symbol, by server reflection. */
export async function reflectedSchema(
  symbol: string,
  client: TripleClient,
  flags: Flags,
): Promise<SchemaOptions> {
  return { descriptorSet: await new ReflectionClient(client, callOptions(flags)).descriptorSet(symbol) };
}

export async function reflectedServices(client: TripleClient, flags: Flags): Promise<ProtobufService[]> {
  const services: ProtobufService[] = [];
  for (const name of await new ReflectionClient(client, callOptions(flags)).services()) {
    const declared = loadProtobufServices(await reflectedSchema(name, client, flags));
    services.push(...declared.filter((service) => service.name === name));
  }
  return services;
}
