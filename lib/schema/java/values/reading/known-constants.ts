import { type JavaType, oncePerType } from '../../definition/java-type';
import type { ByteInput } from './byte-input';

const BUCKETS = 64;
const ASCII_NAME = /^[\w$]+$/;

const bucketOf = (size: number, firstByte: number): number => (size * 7 + firstByte) % BUCKETS;

const bucketsOf = oncePerType((type): string[][] => {
  const buckets = Array.from({ length: BUCKETS }, (): string[] => []);
  for (const name of type.kind === 'enum' ? type.constants : [])
    if (ASCII_NAME.test(name)) buckets[bucketOf(name.length, name.charCodeAt(0))].push(name);
  return buckets;
});

/**
 * Reads a tag and the `size` bytes after it, only if those bytes spell a constant of the enum. It returns the
 * declaration's own string, which costs no allocation and is quicker to compare than a new one.
 */
export function takeConstant(input: ByteInput, size: number, type: JavaType): string | undefined {
  if (size <= 0 || size >= input.end - input.position) return undefined;
  const names = bucketsOf(type)[bucketOf(size, input.buffer[++input.position])];
  for (let index = 0; index < names.length; index++)
    if (names[index].length === size && input.takeLatin1(names[index])) return names[index];
  input.position--;
  return undefined;
}
