import type { JavaService } from '../../schema/java/definition/java-schema';
import { type JavaType, namesInDescriptor } from '../../schema/java/definition/java-type';
import { type Description, signatureOf, TypeTable } from './type-table';

/** A Java interface's methods and types, as Dubbo's `ServiceDefinitionBuilder` describes them. */
export function describeJava({ methods, context }: JavaService): Description {
  const table = new TypeTable();
  const nameOf = (type: JavaType): string => {
    if (type.name.startsWith('[')) {
      const item = nameOf(
        type.kind === 'list' ? type.item : context.types.of(namesInDescriptor(type.name.slice(1))[0]),
      );
      return table.add(`${item}[]`, () => ({ items: [item] }));
    }
    const name = type.name.replaceAll('$', '.');
    if (type.kind === 'list') return table.addCollection(name, [nameOf(type.item)]);
    if (type.kind === 'map') return table.addCollection(name, [nameOf(type.key), nameOf(type.value)]);
    if (type.kind === 'enum') return table.add(name, () => ({ enums: type.constants }));
    return table.add(name, () => {
      // Java describes a generic class once, without its type arguments.
      const raw = context.types.declared(type.name);
      const fields = [...((raw?.kind === 'object' && raw.fields()) || [])];
      return { properties: Object.fromEntries(fields.map(([field, each]) => [field, nameOf(each)])) };
    });
  };
  const signatures = methods.map((method) =>
    signatureOf(table, method, method.params.map(nameOf), nameOf(method.returns)),
  );
  return { methods: signatures, types: table.all() };
}
