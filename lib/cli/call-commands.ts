import { once } from 'node:events';
import type { TripleCallOptions } from '../nest/client/client-options';
import { TripleClient } from '../nest/client/triple-client';
import { parseJson } from '../protocol/http/json';
import { genericService } from '../schema/java/definition/java-interface';
import { stringify } from '../schema/java/wire/json-codec';
import { findMethod, splitMethodPath } from '../schema/method-names';
import { SchemaCatalog } from '../schema/schema-catalog';
import type { ServiceSchema } from '../schema/service-schema';
import { DEFAULT_MAX_DEPTH } from '../schema/value-options';
import { type Flags, UsageError } from './flags';
import { ReflectionClient } from './reflection-client';

export function list([url, ...extra]: string[], flags: Flags): Promise<void> {
  if (!url || extra.length > 0) throw new UsageError('list takes one url');
  return withClient(url, async (client) => {
    for (const name of await new ReflectionClient(client, callOptions(flags)).services()) {
      for (const { name: method, requestStream, responseStream } of (await schemaOf(name, client, flags))
        .methods) {
        const sides = [requestStream && 'requests', responseStream && 'replies']
          .filter(Boolean)
          .join(' and ');
        console.log(`${name}/${method}${sides && `  (streams ${sides})`}`);
      }
    }
  });
}

export function call([url, target = '', ...texts]: string[], flags: Flags): Promise<void> {
  const parts = splitMethodPath(target);
  if (!parts) throw new UsageError('call takes a url, then service/method');
  const { service, method: methodName } = parts;
  const { group, version, types } = flags;
  return withClient(url, async (client) => {
    if (types !== undefined) {
      const request = [
        methodName,
        types.match(/(?:[^,<]|<.*>)+/g) ?? [],
        parseJson(Buffer.from(texts[0] ?? '[]'), DEFAULT_MAX_DEPTH),
      ];
      return print(
        client.send(
          { service: genericService(service), method: '$invoke', group, version },
          request,
          callOptions(flags),
        ),
        stringify,
      );
    }
    const schema = await schemaOf(service, client, flags);
    const method = findMethod(schema, methodName);
    if (!method) throw new Error(`${schema.name} has no method "${methodName}"`);
    if (texts.length > 1 && !method.requestStream) throw new UsageError(`${method.name} takes one message`);
    const json = method.codec('json');
    const messages = (texts.length > 0 ? texts : ['{}']).map((text) =>
      json.request.decode(Buffer.from(text)),
    );
    const pattern = {
      service: { name: schema.name, schema: () => schema },
      method: methodName,
      group,
      version,
    };
    await print(
      client.send(pattern, method.requestStream ? messages : messages[0], callOptions(flags)),
      json.response.encode,
    );
  });
}

async function withClient(url: string, use: (client: TripleClient) => Promise<void>): Promise<void> {
  const client = new TripleClient({ url });
  await use(client).finally(() => client.close());
}

async function schemaOf(service: string, client: TripleClient, flags: Flags): Promise<ServiceSchema> {
  if (flags.proto)
    return new SchemaCatalog({ protoPath: flags.proto, includeDirs: flags.include }).find(service);
  return new SchemaCatalog({
    descriptorSet: await new ReflectionClient(client, callOptions(flags)).descriptorSet(service),
  }).find(service);
}

function callOptions({ header = [], timeout }: Flags): TripleCallOptions {
  if (timeout !== undefined && !/^\d+$/.test(timeout))
    throw new UsageError('--timeout takes a number of milliseconds');
  const metadata = header.map((line): [string, string] => {
    const [, key, value] = /^([^:]+):(.*)$/.exec(line) ?? [];
    if (!key) throw new UsageError('--header takes "name: value"');
    return [key.trim(), value];
  });
  return { metadata, timeout: timeout === undefined ? undefined : Number(timeout) };
}

async function print(replies: AsyncIterable<unknown>, toJson: (reply: unknown) => Uint8Array): Promise<void> {
  for await (const reply of replies) {
    if (!process.stdout.write(`${Buffer.from(toJson(reply))}\n`)) await once(process.stdout, 'drain');
  }
}
