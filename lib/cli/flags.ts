import type { parseArgs } from 'node:util';
import { GENERATE_FLAGS, GENERATE_HELP } from './generate/generate-flags';

export const FLAGS = {
  help: { type: 'boolean', short: 'h' },
  ...GENERATE_FLAGS,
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
${GENERATE_HELP}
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
