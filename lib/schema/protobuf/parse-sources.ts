import { readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import { type Method, Namespace, parse, type ReflectionObject, Root, util } from 'protobufjs';
import { markedEncoding } from '../../protocol/http/charset';
import { messageOf } from '../../protocol/triple-error';
import { bundledFile } from './bundled-files';
import type { HttpRuleOption, ProtobufSources, ProtoFile, ProtoSet } from './proto-set';

const PARSE_OPTIONS = { keepCase: true, alternateCommentMode: true };
const EDITION = /^\s*(?:syntax|edition)\s*=\s*["'](\w+)["']/;

/** Parses .proto files and texts, with everything they import. */
export function parseSources(sources: ProtobufSources): ProtoSet {
  const loader = new Loader(sources);
  for (const name of Object.keys(loader.texts)) loader.loadImport(name);
  for (const path of [sources.protoPath ?? []].flat()) loader.loadEntry(path);
  try {
    loader.root.resolveAll();
  } catch (error) {
    throw new Error(`Invalid schema: ${messageOf(error)}. Is an import missing?`, { cause: error });
  }
  return { root: loader.root, files: [...loader.files.values()], httpRuleOf };
}

class Loader {
  readonly root = new Root();
  /** By real path, or by name for those that are not on disk. */
  readonly files = new Map<string, ProtoFile>();
  readonly texts: Readonly<Record<string, string>>;
  private readonly includeDirs: string[];
  private readonly claimed = new Set<ReflectionObject>();

  constructor({ protoSource = {}, includeDirs = [] }: ProtobufSources) {
    this.texts = typeof protoSource === 'string' ? { 'schema.proto': protoSource } : protoSource;
    this.includeDirs = [includeDirs].flat().map((directory) => resolve(directory));
  }

  loadEntry(path: string): void {
    const candidates = [resolve(path), ...this.includeDirs.map((directory) => resolve(directory, path))];
    const found = candidates.find(isFile);
    if (!found) throw notFound(`Cannot find the schema "${path}"`, candidates);
    const base = this.includeDirs.find((directory) => !relative(directory, found).startsWith('..'));
    const key = this.loadFile(found, base ? relative(base, found).replaceAll('\\', '/') : basename(found));
    this.files.set(key, { ...this.files.get(key)!, isEntry: true });
  }

  loadImport(name: string, importer?: { label: string; directory?: string }, isWeak = false): void {
    if (this.files.has(name)) return;
    if (Object.hasOwn(this.texts, name)) return this.add(name, name, this.texts[name], true);
    const directories = [...this.includeDirs, ...ancestorsOf(importer?.directory)];
    const candidates = directories.map((directory) => resolve(directory, name));
    const found = candidates.find(isFile);
    if (found) return void this.loadFile(found, name);
    const bundled = bundledFile(name);
    if (bundled !== undefined) this.add(name, name, bundled, false);
    else if (!isWeak)
      throw notFound(`Cannot find "${name}", imported by ${importer?.label}; set includeDirs`, candidates);
  }

  private loadFile(path: string, name: string): string {
    const key = realpathSync(path);
    if (!this.files.has(key)) this.add(key, name, decodeText(readFileSync(key)), false, dirname(path));
    return key;
  }

  private add(key: string, name: string, source: string, isEntry: boolean, directory?: string): void {
    const text = source.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
    let parsed;
    try {
      parsed = parse(text, this.root, PARSE_OPTIONS);
    } catch (error) {
      throw new Error(`Invalid schema ${key}: ${messageOf(error)}`, { cause: error });
    }
    const packageName = parsed.package ?? '';
    const scope = packageName ? this.root.define(packageName) : this.root;
    const objects = scope.nestedArray.filter(
      (object) => object.constructor !== Namespace && !this.claimed.has(object),
    );
    for (const object of objects) this.claimed.add(object);
    const edition = EDITION.exec(text.replace(/\/\/.*|\/\*[^]*?\*\//g, ''))?.[1] ?? 'proto2';
    const isTaken = [...this.files.values()].some((file) => file.name === name);
    this.files.set(key, {
      name: isTaken ? `${this.files.size}/${name}` : name,
      packageName,
      edition,
      options: takeOptions(this.root, scope),
      objects,
      isEntry,
    });
    const importer = { label: key, directory };
    for (const imported of parsed.imports ?? []) this.loadImport(imported, importer);
    for (const imported of parsed.weakImports ?? []) this.loadImport(imported, importer, true);
  }
}

/** protobufjs puts a file's options on its package, which other files share; or on the root, before `package`. */
function takeOptions(...scopes: Namespace[]): Record<string, unknown> {
  const options = scopes.flatMap((scope) => Object.entries(scope.options ?? {}));
  for (const scope of scopes) scope.options = undefined;
  return Object.fromEntries(
    options.flatMap(([name, value]) => (/^\w+$/.test(name) ? [[util.camelCase(name), value]] : [])),
  );
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Imports are usually written from a root some folders above the importing file. */
function ancestorsOf(directory?: string): string[] {
  if (directory === undefined) return [];
  return dirname(directory) === directory ? [directory] : [directory, ...ancestorsOf(dirname(directory))];
}

function notFound(what: string, candidates: readonly string[]): Error {
  return new Error(
    candidates.length > 0 ? `${what}. Tried:\n  ${[...new Set(candidates)].join('\n  ')}` : what,
  );
}

function decodeText(bytes: Buffer): string {
  return new TextDecoder(markedEncoding(bytes)).decode(bytes);
}

function httpRuleOf(method: Method): HttpRuleOption | undefined {
  const parts = (method.parsedOptions ?? []).flatMap((option) => option['(google.api.http)'] ?? []);
  return parts.length > 0 ? camelCased(Object.assign({}, ...parts)) : undefined;
}

function camelCased(rule: object): HttpRuleOption {
  const renamed = Object.fromEntries(
    Object.entries(rule).map(([key, value]) => [util.camelCase(key), value]),
  );
  return { ...renamed, additionalBindings: [renamed.additionalBindings ?? []].flat().map(camelCased) };
}
