import type { ReflectionObject } from 'protobufjs';
import { findByFullName } from '../../schema/protobuf/fields';
import { loadProtoSets } from '../../schema/protobuf/protobuf-schemas';
import { quote } from '../../support/quote';
import { type Flags, UsageError } from '../flags';
import { servicesAt } from './list-command';
import { withClient } from './peer';
import { protoText } from './proto-text';
import { localSchema, reflectedSchema } from './schema-source';

export async function describe(operands: string[], flags: Flags): Promise<void> {
  // With a local schema the url is optional, so a first operand without a colon is the name to describe.
  const [url, name] = localSchema(flags) && !operands[0]?.includes(':') ? [undefined, ...operands] : operands;
  if (operands.length > (url ? 2 : 1)) throw new UsageError('describe takes a url, then at most one name');
  const objects = name
    ? [await findSymbol(name.replace(/^[./]/, '').replace('/', '.'), url, flags)]
    : (await servicesAt(url, flags)).map(({ service }) => service);
  console.log(objects.map(protoText).join('\n\n'));
}

async function findSymbol(name: string, url: string | undefined, flags: Flags): Promise<ReflectionObject> {
  const schema =
    localSchema(flags) ??
    (await withClient({ url }, flags, (client) => reflectedSchema(name, client, flags)));
  for (const { root } of loadProtoSets(schema)) {
    const found = findByFullName(root, name);
    if (found) return found;
  }
  throw new Error(`The schema has no service, method, message or enum ${quote(name)}`);
}
