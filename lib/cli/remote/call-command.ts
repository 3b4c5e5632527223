import { once } from 'node:events';
import { accessSync, constants, createReadStream, fstatSync } from 'node:fs';
import type { TripleCallOptions } from '../../nest/client/client-options';
import type { TripleClient } from '../../nest/client/triple-client';
import { parseJson } from '../../protocol/http/json';
import type { TripleMetadata } from '../../protocol/metadata';
import { genericService } from '../../schema/java/definition/java-interface';
import { splitTypeList } from '../../schema/java/definition/java-types';
import { stringify } from '../../schema/java/wire/json-codec';
import { untypedFromJson } from '../../schema/java/wire/json-values';
import { findMethod, splitMethodPath } from '../../schema/method-names';
import { SchemaCatalog, type SchemaOptions } from '../../schema/schema-catalog';
import { DEFAULT_MAX_DEPTH } from '../../schema/value-options';
import { oneLine } from '../../support/quote';
import { type Flags, UsageError } from '../flags';
import { callOptions, withClient } from './peer';
import { discoveryOptions, providersOf } from './registry-view';
import { localSchema, reflectedSchema } from './schema-source';
import { jsonValues } from './stdin-json';

type Texts = Iterable<string> | AsyncIterable<string>;

interface Target {
  readonly service: string;
  readonly method: string;
}

export async function call(words: string[], flags: Flags): Promise<void> {
  const isDirect = flags.registry === undefined;
  const [path = '', ...operands] = words.slice(isDirect ? 1 : 0);
  const target = splitMethodPath(path);
  if (!target) throw new UsageError('call takes a url or --registry, then service/method');
  const given = [...(flags.data ?? []), ...operands];
  const readsStdin = given.some((text) => text === '-' || text === '@');
  if (readsStdin && given.length > 1)
    throw new UsageError('Give the json either as arguments or on standard input');
  if (given.length === 0 && isRedirected())
    console.error('nestjs-triple: standard input is not read; add - to send it');
  const texts = readsStdin ? jsonValues(process.stdin) : withFiles(given);
  const options = { ...callOptions(flags), onTrailers: printTrailers };
  try {
    await withClient(isDirect ? { url: words[0] } : discoveryOptions(flags), flags, (client) =>
      (flags.types === undefined ? callBySchema : callGenerically)(client, target, texts, flags, options),
    );
  } finally {
    // A terminal that is still being read would keep the process alive.
    if (readsStdin) process.stdin.destroy();
  }
}

/** Replaces each `@file` argument with that file's messages. This is unambiguous, as JSON never begins with `@`. */
function withFiles(given: readonly string[]): Texts {
  const paths = given.flatMap((text) => (text.startsWith('@') ? text.slice(1) : []));
  if (paths.length === 0) return given;
  // Check every file now, so that an unreadable one fails before any message is sent.
  for (const path of paths) accessSync(path, constants.R_OK);
  return (async function* () {
    for (const text of given) {
      if (text.startsWith('@')) yield* jsonValues(createReadStream(text.slice(1)), text.slice(1));
      else yield text;
    }
  })();
}

async function callBySchema(
  client: TripleClient,
  { service, method: name }: Target,
  texts: Texts,
  flags: Flags,
  options: TripleCallOptions,
): Promise<void> {
  const sources = localSchema(flags) ?? (await reflect(service, client, flags));
  // Refuse unknown fields. Otherwise a mistyped field would be dropped, and the call sent without it.
  const schema = new SchemaCatalog({ ...sources, strict: true }).find(service);
  const method = findMethod(schema, name);
  if (!method) throw new Error(`${schema.name} has no method "${name}"`);
  const json = method.codec('json');
  const decode = (text: string): unknown => json.request.decode(Buffer.from(text));
  async function* messages(): AsyncGenerator<unknown> {
    for await (const text of texts) yield decode(text);
  }
  let request: unknown;
  if (!method.requestStream) request = decode((await onlyText(texts, method.name)) ?? '{}');
  else if (Array.isArray(texts)) request = (texts.length > 0 ? texts : ['{}']).map(decode);
  else request = messages();
  const definition = { name: schema.name, schema: () => schema };
  const pattern = { service: definition, method: name, group: flags.group, version: flags.version };
  await print(client.send(pattern, request, options), json.response.encode);
}

async function reflect(service: string, client: TripleClient, flags: Flags): Promise<SchemaOptions> {
  if (flags.registry === undefined) return reflectedSchema(service, client, flags);
  const resolver = await providersOf(service, flags);
  return withClient({ resolver }, flags, (direct) => reflectedSchema(service, direct, flags));
}

async function callGenerically(
  client: TripleClient,
  { service, method }: Target,
  texts: Texts,
  { types = '', group, version }: Flags,
  options: TripleCallOptions,
): Promise<void> {
  const args = parseJson(Buffer.from((await onlyText(texts, method)) ?? '[]'), DEFAULT_MAX_DEPTH);
  const typeNames = splitTypeList(types).flatMap((type) => type.trim() || []);
  const request = [method, typeNames, untypedFromJson(args)];
  const pattern = { service: genericService(service), method: '$invoke', group, version };
  await print(client.send(pattern, request, options), stringify);
}

async function onlyText(texts: Texts, method: string): Promise<string | undefined> {
  let only: string | undefined;
  for await (const text of texts) {
    if (only !== undefined) throw new UsageError(`${method} takes one message`);
    only = text;
  }
  return only;
}

function isRedirected(): boolean {
  const input = fstatSync(0);
  return input.isFIFO() || input.isFile();
}

function printTrailers(trailers: TripleMetadata): void {
  for (const [key, value] of trailers)
    console.error(oneLine(`trailer ${key}: ${typeof value === 'string' ? value : value.toString('base64')}`));
}

async function print(replies: AsyncIterable<unknown>, toJson: (reply: unknown) => Uint8Array): Promise<void> {
  for await (const reply of replies) {
    if (!process.stdout.write(`${Buffer.from(toJson(reply))}\n`)) await once(process.stdout, 'drain');
  }
}
