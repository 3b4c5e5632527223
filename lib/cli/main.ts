#!/usr/bin/env node
import 'reflect-metadata';
import { parseArgs } from 'node:util';
import { TripleCode } from '../protocol/triple-code';
import { messageOf, TripleError } from '../protocol/triple-error';
import { stringify } from '../schema/java/wire/json-codec';
import { oneLine } from '../support/quote';
import { FLAGS, HELP, idleFlags, UsageError } from './flags';
import { generate } from './generate/generate-command';
import { call } from './remote/call-command';
import { describe } from './remote/describe-command';
import { list } from './remote/list-command';

const COMMANDS = new Map(Object.entries({ generate, list, describe, call }));

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({ options: FLAGS, allowPositionals: true });
  const [name, ...operands] = positionals;
  if (values.help) return console.log(HELP);
  const command = COMMANDS.get(name);
  if (!command) throw new UsageError(name ? `Unknown command "${name}"` : 'Name a command');
  for (const flag of idleFlags(name, operands, values))
    console.error(`nestjs-triple: --${flag} does not apply here, and is ignored`);
  await command(operands, values);
}

// Exit quietly when standard output is closed, as when it is piped into `head`.
process.stdout.on('error', () => process.exit());

main().catch((error) => {
  const isUsage = error instanceof UsageError || String(error?.code).startsWith('ERR_PARSE_ARGS');
  const status = error instanceof TripleError ? `${TripleCode[error.code]}: ` : '';
  console.error(`nestjs-triple: ${status}${messageOf(error)}${isUsage ? '\nSee nestjs-triple --help' : ''}`);
  for (const { type, value } of error instanceof TripleError ? error.details : [])
    console.error(oneLine(`detail ${type}: ${stringify(value)}`));
  process.exitCode = isUsage ? 2 : 1;
});
