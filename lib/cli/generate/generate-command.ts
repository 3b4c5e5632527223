import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UsageError } from '../flags';
import { type GenerateFlags, isForJava } from './generate-flags';
import { generateProtobuf } from './generate-protobuf';
import { ClassPath } from './java/class-path';
import { generateJava } from './java/generate-java';
import { readProtoInputs } from './proto-inputs';

export function generate(inputs: string[], flags: GenerateFlags): void {
  if (inputs.length === 0 || !flags.out)
    throw new UsageError('generate takes its input files, and --out <dir>');
  const options = {
    keepCase: flags['keep-case'],
    longs: oneOf('longs', flags.longs, ['string', 'bigint', 'number']),
    enums: oneOf('enums', flags.enums, ['string', 'number']),
    timestamps: oneOf('timestamps', flags.timestamps, ['object', 'date']),
  };
  const modules = isForJava(inputs, flags)
    ? generateJava(new ClassPath(inputs), {
        interfaces: flags.interface ?? ['*'],
        extraClasses: flags.class ?? [],
        callbacks: flags.callback ?? [],
        longs: options.longs ?? 'string',
        nullable: flags.nullable ?? false,
      })
    : generateProtobuf(readProtoInputs(inputs, flags), options);
  for (const [name, content] of modules) {
    const path = join(flags.out, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    console.log(path);
  }
}

function oneOf<const Choice extends string>(
  flag: string,
  value: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  if (value === undefined || choices.includes(value as Choice)) return value as Choice | undefined;
  throw new UsageError(`--${flag} takes ${choices.join(', ')}`);
}
