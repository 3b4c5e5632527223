import type { parseArgs } from 'node:util';

export const FLAGS = {
  help: { type: 'boolean', short: 'h' },
  out: { type: 'string' },
  include: { type: 'string', short: 'I', multiple: true },
  interface: { type: 'string', multiple: true },
  'keep-case': { type: 'boolean' },
  longs: { type: 'string' },
  enums: { type: 'string' },
  proto: { type: 'string', multiple: true },
  types: { type: 'string' },
  header: { type: 'string', short: 'H', multiple: true },
  group: { type: 'string' },
  version: { type: 'string' },
  timeout: { type: 'string' },
} as const;

export type Flags = ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>['values'];

export class UsageError extends Error {}

export const HELP = `Usage:
  nestjs-triple generate <file.proto>... --out <dir>
      -I, --include <dir>     where imports are found
      --keep-case             keep field names as declared
      --longs <type>          string (default), bigint or number
      --enums <type>          string (default) or number
  nestjs-triple generate <jar or class folder>... --interface <name>... --out <dir>
      --longs <type>          as above
  nestjs-triple list <url>
  nestjs-triple call <url> <service>/<method> [json]...
      Each json is one message; the default is {}. Replies are printed one to a line, as they come.
      --proto <file>          use this schema, with -I, rather than server reflection
      --types <a,b>           make a generic call to a Java method with these parameter types;
                              the json is then the array of its arguments
      -H, --header <k: v>     metadata
      --group, --version      the service variant
      --timeout <ms>

Exit codes: 0 success, 1 failure, 2 wrong usage.`;
