import type { Parameters } from '../../protocol/parameters';
import { JavaService } from '../../schema/java/definition/java-schema';
import { ProtobufService } from '../../schema/protobuf/protobuf-schemas';
import type { ServiceSchema } from '../../schema/service-schema';
import { describeJava } from './describe-java';
import { describeProtobuf } from './describe-protobuf';
import type { Description } from './type-table';

/** Java puts the path of the interface's jar here. */
const CODE_SOURCE = 'nestjs-triple';

/** What consoles show of a service: Dubbo's `FullServiceDefinition`, ready to be written as JSON. */
export function definitionOf(name: string, schema: ServiceSchema, parameters: Parameters): object {
  const canonicalName = name.replaceAll('$', '.');
  return {
    canonicalName,
    codeSource: CODE_SOURCE,
    uniqueId: `${canonicalName}@${CODE_SOURCE}`,
    annotations: [],
    parameters,
    ...describe(schema),
  };
}

function describe(schema: ServiceSchema): Description {
  if (schema instanceof JavaService) return describeJava(schema);
  return schema instanceof ProtobufService ? describeProtobuf(schema) : { methods: [], types: [] };
}
