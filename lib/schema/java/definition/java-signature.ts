import type { MethodSchema } from '../../service-schema';
import type { ValueContext } from '../values/value-stream';
import type { JavaType } from './java-type';

/** A Java method as its codecs see it. */
export interface JavaSignature extends MethodSchema {
  readonly params: readonly JavaType[];
  readonly returns: JavaType;
  /** The erased parameter types, as they are sent. */
  readonly typeNames: readonly string[];
  readonly context: ValueContext;
}
