import type { JavaMethod } from './java/definition/java-schema';
import type { MethodSchema } from './service-schema';

/** Use this where the method may be protobuf. `instanceof JavaMethod` would load the Java codecs. */
export function isJavaMethod(method: MethodSchema): method is JavaMethod {
  return method.isJava === true;
}
