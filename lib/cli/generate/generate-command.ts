import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isFile } from '../../schema/protobuf/loading/parse-sources';
import { UsageError } from '../flags';
import { type GenerateFlags, isForJava } from './generate-flags';
import { generateProtobuf } from './generate-protobuf';
import { ClassPath, filesIn } from './java/class-path';
import { generateJava } from './java/generate-java';
import { protoFilesOf, readProtoInputs } from './proto-inputs';
import { watch } from './watch';

export async function generate(inputs: string[], flags: GenerateFlags): Promise<void> {
  if (inputs.length === 0 || !flags.out)
    throw new UsageError('generate takes its input files, and --out <dir>');
  const options = {
    keepCase: flags['keep-case'],
    longs: oneOf('longs', flags.longs, ['string', 'bigint', 'number']),
    enums: oneOf('enums', flags.enums, ['string', 'number']),
    timestamps: oneOf('timestamps', flags.timestamps, ['object', 'date']),
  };
  const javaOptions = {
    interfaces: flags.interface ?? ['*'],
    extraClasses: flags.class ?? [],
    callbacks: flags.callback ?? [],
    longs: options.longs ?? 'string',
    nullable: flags.nullable ?? false,
  };
  let imported: string[] = [];
  const run = (): void => {
    if (isForJava(inputs, flags)) return write(generateJava(new ClassPath(inputs), javaOptions), flags);
    const set = readProtoInputs(inputs, flags);
    imported = set.files.flatMap(({ name, isEntry }) => (isEntry ? [] : name));
    write(generateProtobuf(set, options), flags);
  };
  if (!flags.watch) return run();
  await watch(
    () => (isForJava(inputs, flags) ? inputs.flatMap(classFilesOf) : protoFilesOf(inputs, imported, flags)),
    run,
  );
}

function write(modules: ReadonlyMap<string, string>, { out, watch: isWatching }: GenerateFlags): void {
  for (const [name, content] of modules) {
    const path = join(out!, name);
    // Don't rewrite an unchanged module: that would make a watching compiler rebuild.
    if (isWatching && existsSync(path) && readFileSync(path, 'utf8') === content) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    console.log(path);
  }
}

function classFilesOf(input: string): string[] {
  return isFile(input) ? [input] : filesIn(input, '{class,jar}').map((name) => join(input, name));
}

function oneOf<const Choice extends string>(
  flag: string,
  value: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  if (value === undefined || choices.includes(value as Choice)) return value as Choice | undefined;
  throw new UsageError(`--${flag} takes ${choices.join(', ')}`);
}
