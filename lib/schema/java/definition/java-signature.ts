import type { MethodSchema } from '../../service-schema';
import type { ValueContext } from '../values/value-stream';
import type { JavaType } from './java-type';

/** A Java method as its codecs see it. */
export interface JavaSignature extends MethodSchema {
  readonly params: readonly JavaType[];
  readonly returns: JavaType;
  /** The erased parameter types, as they are sent. */
  readonly typeNames: readonly string[];
  /** `typeNames` as one string of JVM descriptors, which is how dubbo:// sends them. */
  readonly descriptor: string;
  /** For a provider that is a `GenericService`: the method that this one calls through `$invoke`. */
  readonly target?: JavaSignature;
  readonly context: ValueContext;
}
