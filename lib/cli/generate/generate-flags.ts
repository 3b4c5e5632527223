import { statSync } from 'node:fs';
import type { parseArgs } from 'node:util';
import { filesIn } from './java/class-path';

export const GENERATE_FLAGS = {
  out: { type: 'string' },
  watch: { type: 'boolean', short: 'w' },
  include: { type: 'string', short: 'I', multiple: true },
  'keep-case': { type: 'boolean' },
  longs: { type: 'string' },
  enums: { type: 'string' },
  timestamps: { type: 'string' },
  encoding: { type: 'string' },
  interface: { type: 'string', multiple: true },
  class: { type: 'string', multiple: true },
  callback: { type: 'string', multiple: true },
  nullable: { type: 'boolean' },
} as const;

/** The flags that apply to .proto inputs. `JAVA_FLAGS` lists those for compiled Java. */
export const PROTO_FLAGS = [
  'out',
  'watch',
  'include',
  'keep-case',
  'longs',
  'enums',
  'timestamps',
  'encoding',
];
export const JAVA_FLAGS = ['out', 'watch', 'interface', 'class', 'callback', 'longs', 'nullable'];

export type GenerateFlags = ReturnType<typeof parseArgs<{ options: typeof GENERATE_FLAGS }>>['values'];

/**
 * Whether the inputs are compiled Java. A folder with both classes and .proto files counts as Java only with
 * `--interface`.
 */
export function isForJava(inputs: readonly string[], flags: GenerateFlags): boolean {
  if (flags.interface || inputs.some((input) => /\.jar$/i.test(input))) return true;
  const hold = (extension: string): boolean => inputs.some((folder) => filesIn(folder, extension).length > 0);
  const areFolders = inputs.every((input) => statSync(input, { throwIfNoEntry: false })?.isDirectory());
  return areFolders && !hold('proto') && hold('class');
}

export const GENERATE_HELP = `  nestjs-triple generate <file.proto, folder or glob>... --out <dir>
      -w, --watch             keep running, and generate again when an input changes
      -I, --include <dir>     where imports are found
      --keep-case             keep field names as declared
      --longs <type>          string (default), bigint or number
      --enums <type>          string (default) or number
      --timestamps <type>     object (default) or date
      --encoding <name>       of files that are not Unicode, such as gbk or windows-1252
  nestjs-triple generate <jar or class folder>... --out <dir>
      --interface <name>      a service, or a pattern such as 'com.acme.order.*'; the default is all services
      --class <name>          also declare this class, such as one that is only sent as an Object
      --callback <name>       an interface that is a callback wherever it is a parameter
      --nullable              type every reference that is received as possibly null
      --longs, --watch        as above`;
