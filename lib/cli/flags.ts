import type { parseArgs } from 'node:util';
import { GENERATE_FLAGS, GENERATE_HELP, isForJava, JAVA_FLAGS, PROTO_FLAGS } from './generate/generate-flags';

export const FLAGS = {
  help: { type: 'boolean', short: 'h' },
  ...GENERATE_FLAGS,
  proto: { type: 'string', multiple: true },
  protoset: { type: 'string' },
  data: { type: 'string', short: 'd', multiple: true },
  types: { type: 'string' },
  header: { type: 'string', short: 'H', multiple: true },
  group: { type: 'string' },
  version: { type: 'string' },
  timeout: { type: 'string' },
  registry: { type: 'string' },
  application: { type: 'string' },
  'config-center': { type: 'string' },
  tag: { type: 'string' },
  cacert: { type: 'string' },
  cert: { type: 'string' },
  key: { type: 'string' },
  insecure: { type: 'boolean' },
  'max-message-bytes': { type: 'string' },
  authority: { type: 'string' },
} as const;

export type Flags = ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>['values'];

/** The flags that were given, but mean nothing to the command. */
export function idleFlags(command: string, operands: readonly string[], flags: Flags): string[] {
  const given = Object.keys(flags);
  if (command !== 'generate') return given.filter((name) => name in GENERATE_FLAGS && name !== 'include');
  const used = isForJava(operands, flags) ? JAVA_FLAGS : PROTO_FLAGS;
  return given.filter((name) => !used.includes(name));
}

export class UsageError extends Error {}

export const HELP = `Usage:
${GENERATE_HELP}
  nestjs-triple list <url>
  nestjs-triple list --registry <url> [service]...
      Services, their providers and the rules in force.
  nestjs-triple describe <url> [service, method, message or enum]
  nestjs-triple call <url> <service>/<method> [json]...
  nestjs-triple call --registry <url> <service>/<method> [json]...
      Each json is one message; the default is {}. With - they are read from standard input, one to a line.
      Replies are printed one to a line, as they come; trailers and error details go to standard error.
      -d, --data <json>       the same as an argument; @<file> reads a file, and @ standard input
      --types <a,b>           make a generic call to a Java method with these parameter types;
                              the json is then the array of its arguments
      --group, --version      the service variant
      --tag <name>            prefer the providers with this tag
  With --registry:
      --application <name>    be this consumer, whose own rules then apply
      --config-center <url>   where the rules are, if not in the registry
  For list, describe and call:
      --proto <file>          use this schema, with -I, rather than server reflection
      --protoset <file>       or this descriptor set; with either, list and describe need no url
      -H, --header <k: v>     metadata; the value of a -bin key is base64
      --timeout <ms>
      --max-message-bytes <n> the largest reply to accept; the default is 8388608
      --cacert <file>         use TLS, and trust this CA; an https:// url uses the system's
      --cert, --key <file>    use TLS, with this client certificate
      --insecure              use TLS, and accept any certificate
      --authority <name>      the name to send, and to check the certificate against

Exit codes: 0 success, 1 failure, 2 wrong usage.`;
