#!/usr/bin/env node
import 'reflect-metadata';
import { parseArgs } from 'node:util';
import { TripleCode } from '../protocol/triple-code';
import { messageOf, TripleError } from '../protocol/triple-error';
import { call, list } from './call-commands';
import { FLAGS, HELP, UsageError } from './flags';
import { generate } from './generate/generate-command';

const COMMANDS = new Map(Object.entries({ generate, list, call }));

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({ options: FLAGS, allowPositionals: true });
  const [name, ...operands] = positionals;
  if (values.help) return console.log(HELP);
  const command = COMMANDS.get(name);
  if (!command) throw new UsageError(name ? `Unknown command "${name}"` : 'Name a command');
  await command(operands, values);
}

// A reader such as `head` has seen enough.
process.stdout.on('error', () => process.exit());

main().catch((error) => {
  const isUsage = error instanceof UsageError || String(error?.code).startsWith('ERR_PARSE_ARGS');
  const status = error instanceof TripleError ? `${TripleCode[error.code]}: ` : '';
  console.error(`nestjs-triple: ${status}${messageOf(error)}${isUsage ? '\nSee nestjs-triple --help' : ''}`);
  process.exitCode = isUsage ? 2 : 1;
});
