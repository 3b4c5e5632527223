import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, resolve, sep } from 'node:path';
import { globSync, isDynamicPattern } from 'tinyglobby';
import { isFile, nameWithin, parseSources } from '../../schema/protobuf/loading/parse-sources';
import type { ProtoSet } from '../../schema/protobuf/loading/proto-set';
import { groupBy } from '../../support/group-by';
import { quote } from '../../support/quote';
import { UsageError } from '../flags';
import type { GenerateFlags } from './generate-flags';

interface Input {
  readonly paths: readonly string[];
  /** Set for a folder, or a glob's part before its first wildcard. */
  readonly root?: string;
}

/** Parses the .proto files, folders and globs of a command line. Each file's name is the path that its module gets. */
export function readProtoInputs(
  operands: readonly string[],
  { include = [], encoding }: GenerateFlags,
): ProtoSet {
  if (encoding !== undefined) checkEncoding(encoding);
  const inputs = operands.map((operand) => expand(operand, ['.', ...include]));
  const set = parseSources(
    { protoPath: inputs.flatMap(({ paths }) => paths), includeDirs: include },
    { names: mirroredNames(inputs, include), encoding },
  );
  for (const { name, guessedEncoding } of set.files.filter((file) => file.guessedEncoding)) {
    console.error(
      `nestjs-triple: ${name} is not UTF-8, so its comments were read as ${guessedEncoding}. Name its encoding with --encoding`,
    );
  }
  return set;
}

/**
 * Lists the files to watch: those that the operands match now, and every file that an import in `imported`
 * could resolve to.
 */
export function protoFilesOf(
  operands: readonly string[],
  imported: readonly string[],
  { include = [] }: GenerateFlags,
): string[] {
  const paths = operands.flatMap((operand) => expand(operand, ['.', ...include]).paths);
  // Iterating a Set also visits entries that are added on the way, so the loop below adds every parent
  // folder.
  const folders = new Set([...include.map((folder) => resolve(folder)), ...paths.map(dirname)]);
  for (const folder of folders) folders.add(dirname(folder));
  return [
    ...paths,
    ...[...folders].flatMap((folder) => imported.map((name) => resolve(folder, name))).filter(isFile),
  ];
}

function checkEncoding(encoding: string): void {
  try {
    new TextDecoder(encoding);
  } catch {
    throw new UsageError(`--encoding takes a name such as gbk, big5 or windows-1252; got ${quote(encoding)}`);
  }
}

/** An operand is looked for in the working directory, then in the include folders. */
function expand(operand: string, bases: readonly string[]): Input {
  const places = bases.map((base) => resolve(base, operand));
  const existing = places.find(existsSync);
  if (existing && !statSync(existing).isDirectory()) return { paths: [existing] };
  const parts = operand.replaceAll(sep, '/').split('/');
  const wildAt = parts.findIndex((part) => part !== '' && isDynamicPattern(part));
  // Pass a missing file on to the parser, whose error lists the places that it searched.
  if (!existing && wildAt < 0) return { paths: [operand] };
  const searches = existing
    ? [{ root: existing, pattern: '**/*' }]
    : bases.map((base) => ({
        root: resolve(base, [...parts.slice(0, wildAt), '.'].join('/')),
        pattern: parts.slice(wildAt).join('/'),
      }));
  for (const { root, pattern } of searches) {
    const found = globSync(pattern, { cwd: root, ignore: '**/node_modules/**' }).filter((name) =>
      /\.proto$/i.test(name),
    );
    if (found.length > 0) return { root, paths: found.sort().map((name) => resolve(root, name)) };
  }
  throw new Error(`No .proto file is in ${quote(operand)}`);
}

/** Paths are mirrored from an include folder, or else from the folder that holds all the searched ones. */
function mirroredNames(inputs: readonly Input[], include: readonly string[]): Map<string, string> {
  const names = new Map<string, string>();
  const mirror = (paths: readonly string[], roots: readonly string[]): void => {
    const bases = [...include, commonFolder(roots)];
    for (const path of paths) names.set(realpathSync(path), nameWithin(bases, path)!);
  };
  // A file that is named by itself keeps its base name, unless another has that too.
  const single = inputs.flatMap(({ root, paths }) => (root ? [] : paths));
  const loose = [...new Set(single)].filter((path) => isFile(path) && !nameWithin(include, path));
  for (const twins of groupBy(loose, (path) => basename(path).toLowerCase()).values())
    if (twins.length > 1) mirror(twins, twins.map(dirname));
  const searched = inputs.filter(({ root }) => root);
  const outside = searched.filter(({ paths }) => paths.some((path) => !nameWithin(include, path)));
  mirror(
    searched.flatMap(({ paths }) => paths),
    outside.map(({ root }) => root!),
  );
  return names;
}

function commonFolder([first = '.', ...others]: readonly string[]): string {
  let folder = first;
  const holdsAll = (): boolean => others.every((other) => nameWithin([folder], resolve(other, 'file')));
  while (!holdsAll() && dirname(folder) !== folder) folder = dirname(folder);
  return folder;
}
