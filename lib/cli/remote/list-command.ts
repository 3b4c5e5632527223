import { loadProtobufServices, type ProtobufService } from '../../schema/protobuf/protobuf-schemas';
import { type Flags, UsageError } from '../flags';
import { withClient } from './peer';
import { printRegistry } from './registry-view';
import { localSchema, reflectedServices } from './schema-source';

export async function list(operands: string[], flags: Flags): Promise<void> {
  if (flags.registry !== undefined) return printRegistry(operands, flags);
  const [url, ...extra] = operands;
  if (extra.length > 0) throw new UsageError('list takes one url');
  for (const { name, methods } of await servicesAt(url, flags)) {
    for (const { name: method, requestStream, responseStream } of methods) {
      const sides = [requestStream && 'requests', responseStream && 'replies'].filter(Boolean).join(' and ');
      console.log(`${name}/${method}${sides && `  (streams ${sides})`}`);
    }
  }
}

export async function servicesAt(url: string | undefined, flags: Flags): Promise<ProtobufService[]> {
  const schema = localSchema(flags);
  if (schema) return loadProtobufServices(schema);
  if (!url) throw new UsageError('Name a url, or a schema with --proto or --protoset');
  return withClient({ url }, flags, (client) => reflectedServices(client, flags));
}
