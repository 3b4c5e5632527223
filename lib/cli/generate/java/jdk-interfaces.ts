import { type ClassMember, INTERFACE, type JavaClass, PUBLIC } from './class-file';

const OBJECT = 'Ljava/lang/Object;';

/** `parameters` and `signature` use single letters for type variables. */
function functional(parameters: string, name: string, signature: string): JavaClass {
  const method: ClassMember = {
    name,
    flags: PUBLIC,
    descriptor: signature.replace(/T\w;/g, OBJECT),
    signature,
    exceptions: [],
    annotations: [],
  };
  const header = parameters && `<${[...parameters].map((letter) => `${letter}:${OBJECT}`).join('')}>`;
  return { flags: INTERFACE, signature: header + OBJECT, annotations: [], fields: [], methods: [method] };
}

/** JDK interfaces that a service may extend. They are described here because an API's jars do not contain them. */
export const JDK_INTERFACES: ReadonlyMap<string, JavaClass> = new Map(
  Object.entries({
    'java.lang.Runnable': functional('', 'run', '()V'),
    'java.util.concurrent.Callable': functional('R', 'call', '()TR;'),
    'java.util.function.Supplier': functional('R', 'get', '()TR;'),
    'java.util.function.Consumer': functional('A', 'accept', '(TA;)V'),
    'java.util.function.BiConsumer': functional('AB', 'accept', '(TA;TB;)V'),
    'java.util.function.Function': functional('AR', 'apply', '(TA;)TR;'),
    'java.util.function.BiFunction': functional('ABR', 'apply', '(TA;TB;)TR;'),
    'java.util.function.UnaryOperator': functional('A', 'apply', '(TA;)TA;'),
    'java.util.function.BinaryOperator': functional('A', 'apply', '(TA;TA;)TA;'),
    'java.util.function.Predicate': functional('A', 'test', '(TA;)Z'),
    'java.util.function.BiPredicate': functional('AB', 'test', '(TA;TB;)Z'),
  }),
);
