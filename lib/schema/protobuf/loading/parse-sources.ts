import { readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { type Method, Namespace, parse, type ReflectionObject, Root, util } from 'protobufjs';
import { messageOf } from '../../../protocol/triple-error';
import { bundledFile } from './bundled-files';
import { renameProtoInText, restoreValues } from './proto-enum-value';
import type { HttpRuleOption, ProtobufSources, ProtoFile, ProtoSet } from './proto-set';
import { decodeSource, normalized, type SourceText, withoutComments } from './source-encoding';

const PARSE_OPTIONS = { keepCase: true, alternateCommentMode: true };
const EDITION = /^\s*(?:syntax|edition)\s*=\s*["'](\w+)["']/;

export interface ReadingOptions {
  /** Names for files, by real path. Other files are named after their import path or their base name. */
  readonly names?: ReadonlyMap<string, string>;
  /** The encoding of files that are not Unicode. */
  readonly encoding?: string;
}

/** Parses .proto files and texts, with everything they import. */
export function parseSources(sources: ProtobufSources, reading: ReadingOptions = {}): ProtoSet {
  const loader = new Loader(sources, reading);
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
  /** The key is the real path, or the name for a file that is not on disk. */
  readonly files = new Map<string, ProtoFile>();
  readonly texts: Readonly<Record<string, string>>;
  private readonly includeDirs: string[];
  private readonly claimed = new Set<ReflectionObject>();

  constructor(
    { protoSource = {}, includeDirs = [] }: ProtobufSources,
    private readonly reading: ReadingOptions,
  ) {
    this.texts = typeof protoSource === 'string' ? { 'schema.proto': protoSource } : protoSource;
    this.includeDirs = [includeDirs].flat().map((directory) => resolve(directory));
  }

  loadEntry(path: string): void {
    const candidates = [resolve(path), ...this.includeDirs.map((directory) => resolve(directory, path))];
    const found = candidates.find(isFile);
    if (!found) throw notFound(`Cannot find the schema "${path}"`, candidates);
    const key = this.loadFile(found, nameWithin(this.includeDirs, found) ?? basename(found));
    this.files.set(key, { ...this.files.get(key)!, isEntry: true });
  }

  loadImport(name: string, importer?: { label: string; directory?: string }, isWeak = false): void {
    if (this.files.has(name)) return;
    if (Object.hasOwn(this.texts, name)) return this.add(name, name, { text: this.texts[name] }, true);
    const directories = [...this.includeDirs, ...ancestorsOf(importer?.directory)];
    const candidates = directories.map((directory) => resolve(directory, name));
    const found = candidates.find(isFile) ?? this.namedFileFor(name);
    if (found) return void this.loadFile(found, name);
    const bundled = bundledFile(name);
    if (bundled !== undefined) this.add(name, name, { text: bundled }, false);
    else if (!isWeak)
      throw notFound(`Cannot find "${name}", imported by ${importer?.label}; set includeDirs`, candidates);
  }

  /** Among the files found in folders, the only one whose path ends with the import path. */
  private namedFileFor(name: string): string | undefined {
    const ending = sep + name.replaceAll('/', sep);
    const matches = [...(this.reading.names?.keys() ?? [])].filter((path) => path.endsWith(ending));
    return matches.length === 1 ? matches[0] : undefined;
  }

  private loadFile(path: string, name: string): string {
    const key = realpathSync(path);
    if (this.files.has(key)) return key;
    const source = decodeSource(readFileSync(key), key, this.reading.encoding);
    this.add(key, this.reading.names?.get(key) ?? name, source, false, dirname(path));
    return key;
  }

  /** Descriptors need unique file names without `..`. If a name is taken, parent folders are added to it. */
  private freeName(name: string, key: string): string {
    const isFree = (choice: string): boolean =>
      ![...this.files.values()].some((file) => file.name === choice);
    const plain = name.replace(/^(?:.*\/)?\.\.?\//, '');
    if (isFree(plain)) return plain;
    const parts = key.split(sep).filter(Boolean);
    const longer = parts.map((_, index) => parts.slice(-1 - index).join('/'));
    return longer.find((choice) => choice.length > plain.length && isFree(choice)) ?? `bundled/${plain}`;
  }

  private add(key: string, name: string, source: SourceText, isEntry: boolean, directory?: string): void {
    const text = normalized(source.text);
    let parsed;
    try {
      parsed = parse(renameProtoInText(text), this.root, PARSE_OPTIONS);
    } catch (error) {
      throw new Error(`Invalid schema ${key}: ${messageOf(error)}`, { cause: error });
    }
    const packageName = parsed.package ?? '';
    const scope = packageName ? this.root.define(packageName) : this.root;
    const objects = scope.nestedArray.filter(
      (object) => object.constructor !== Namespace && !this.claimed.has(object),
    );
    for (const object of objects) this.claimed.add(object);
    objects.forEach(restoreValues);
    const edition = EDITION.exec(withoutComments(text))?.[1] ?? 'proto2';
    this.files.set(key, {
      name: this.freeName(name, key),
      guessedEncoding: source.guessedEncoding,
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

/**
 * protobufjs stores a file's options on its package, which other files share. Options before `package` go on the root.
 */
function takeOptions(...scopes: Namespace[]): Record<string, unknown> {
  const options = scopes.flatMap((scope) => Object.entries(scope.options ?? {}));
  for (const scope of scopes) scope.options = undefined;
  return Object.fromEntries(
    options.flatMap(([name, value]) => (/^\w+$/.test(name) ? [[util.camelCase(name), value]] : [])),
  );
}

/** A path as it would be imported from the first of the folders that holds it. */
export function nameWithin(directories: readonly string[], path: string): string | undefined {
  const names = directories.map((directory) => relative(directory, path).replaceAll(sep, '/'));
  return names.find((name) => !name.startsWith('../') && !isAbsolute(name));
}

export function isFile(path: string): boolean {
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
