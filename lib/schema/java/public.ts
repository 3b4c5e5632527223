export { JavaException } from './values/java-exception';
// The two shapes let `declaration: true` name the type of an exported definition.
export {
  genericService,
  type GenericShape,
  javaInterface,
  type JavaShape,
} from './definition/java-interface';
export type { JavaSerialization } from './definition/declarations';
