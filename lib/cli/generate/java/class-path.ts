import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { globSync } from 'tinyglobby';
import { MIB } from '../../../protocol/limits';
import { messageOf } from '../../../protocol/triple-error';
import { asBuffer } from '../../../support/bytes';
import { groupBy } from '../../../support/group-by';
import { type ClassHeader, type JavaClass, readClass, readHeader } from './class-file';

const MAX_CLASS_BYTES = 16 * MIB;
const MAX_JAR_BYTES = 1024 * MIB;

export const filesIn = (folder: string, extension: string): string[] =>
  globSync(`**/*.${extension}`, { cwd: folder, ignore: ['**/node_modules'], caseSensitiveMatch: false });

/** The compiled classes in jars and folders. Of two with one name, the first counts. */
export class ClassPath {
  /**
   * The headers by class name, sorted. Leaves out files that are not valid classes, or whose path does not
   * match their class's name.
   */
  readonly headers = new Map<string, ClassHeader>();
  private readonly files = new Map<string, Buffer>();
  private readonly found = new Map<string, JavaClass>();
  private readonly children: Map<string, string[][]>;

  constructor(paths: readonly string[]) {
    for (const [file, bytes] of paths.flatMap(classFilesIn)) {
      const name = file.replace(/\.class$/, '').replaceAll('/', '.');
      if (!this.files.has(name)) this.files.set(name, bytes);
    }
    for (const name of [...this.files.keys()].sort()) {
      const header = headerIfAny(this.files.get(name)!);
      if (header?.name === name) this.headers.set(name, header);
    }
    const pairs = [...this.headers.values()].flatMap(({ name, parents }) =>
      parents.map((each) => [each, name]),
    );
    this.children = groupBy(pairs, ([parent]) => parent);
  }

  find(name: string): JavaClass | undefined {
    const bytes = this.files.get(name);
    try {
      if (bytes && !this.found.has(name)) this.found.set(name, readClass(bytes));
      return this.found.get(name);
    } catch (error) {
      throw new Error(`Cannot read the class ${name}: ${messageOf(error)}`, { cause: error });
    }
  }

  /** What it extends and implements, directly or not, as far as the inputs show. */
  ancestorsOf(name: string): string[] {
    return closure(name, (each) => this.headers.get(each)?.parents ?? []);
  }

  descendantsOf(name: string): string[] {
    return closure(name, (each) => this.children.get(each)?.map(([, child]) => child) ?? []);
  }
}

function closure(start: string, next: (name: string) => readonly string[]): string[] {
  const names = new Set([start]);
  for (const name of names) for (const each of next(name)) names.add(each);
  return [...names].slice(1);
}

function classFilesIn(path: string): [string, Buffer][] {
  if (statSync(path).isDirectory())
    return filesIn(path, 'class').map((file) => [file, readFileSync(join(path, file))]);
  let total = 0;
  const filter = ({ name, originalSize }: { name: string; originalSize: number }): boolean => {
    if (!name.endsWith('.class') || originalSize > MAX_CLASS_BYTES) return false;
    if ((total += originalSize) > MAX_JAR_BYTES)
      throw new Error(`its classes take more than ${MAX_JAR_BYTES} bytes`);
    return true;
  };
  try {
    return Object.entries(unzipSync(readFileSync(path), { filter })).map(([file, bytes]) => [
      file,
      asBuffer(bytes),
    ]);
  } catch (error) {
    throw new Error(`Cannot read the jar ${path}: ${messageOf(error)}`, { cause: error });
  }
}

/** Returns undefined for a broken class file. It matters only if the class is used, and then `find` reports it. */
function headerIfAny(bytes: Buffer): ClassHeader | undefined {
  try {
    return readHeader(bytes);
  } catch {
    return undefined;
  }
}
