import { firstValueFrom } from 'rxjs';
import type { TripleCallOptions } from '../nest/client/client-options';
import type { TripleClient } from '../nest/client/triple-client';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { descriptorType } from '../schema/protobuf/descriptor-types';
import { toDescriptorSet } from '../schema/protobuf/write-descriptors';
import { REFLECTION_VERSIONS, reflectionSchema } from '../services/reflection-schema';

interface Answer {
  listServicesResponse?: { service: { name: string }[] };
  fileDescriptorResponse?: { fileDescriptorProto: Buffer[] };
  errorResponse?: { errorCode: number; errorMessage: string };
}

const MAX_FILES = 5000;

/** Reads a server's schema through gRPC reflection, in whichever version it has. */
export class ReflectionClient {
  constructor(
    private readonly client: TripleClient,
    private readonly options: TripleCallOptions,
  ) {}

  async services(): Promise<string[]> {
    return (await this.ask({ listServices: '' })).listServicesResponse?.service.map(({ name }) => name) ?? [];
  }

  /** A serialized `FileDescriptorSet` with the service and all it imports. */
  async descriptorSet(service: string): Promise<Uint8Array> {
    const known = new Map<string, Buffer>();
    const questions: { fileByFilename?: string; fileContainingSymbol?: string }[] = [
      { fileContainingSymbol: service },
    ];
    for (const question of questions) {
      if (known.has(question.fileByFilename ?? '')) continue;
      if (known.size > MAX_FILES) throw new Error(`The schema has more than ${MAX_FILES} files`);
      for (const bytes of (await this.ask(question)).fileDescriptorResponse?.fileDescriptorProto ?? []) {
        const { name, dependency } = descriptorType('FileDescriptorProto').decode(bytes) as unknown as {
          name: string;
          dependency: string[];
        };
        if (known.has(name)) continue;
        known.set(name, bytes);
        questions.push(...dependency.map((fileByFilename) => ({ fileByFilename })));
      }
    }
    return toDescriptorSet([...known.values()]);
  }

  private async ask(question: object): Promise<Answer> {
    for (const schema of REFLECTION_VERSIONS.map(reflectionSchema)) {
      const pattern = {
        service: { name: schema.name, schema: () => schema },
        method: 'ServerReflectionInfo',
      };
      const answer = await firstValueFrom(this.client.send<Answer>(pattern, [question], this.options)).catch(
        (error) => (error.code === TripleCode.UNIMPLEMENTED ? undefined : Promise.reject(error)),
      );
      if (answer?.errorResponse)
        throw new TripleError(answer.errorResponse.errorCode, answer.errorResponse.errorMessage);
      if (answer) return answer;
    }
    throw new Error(
      'The server has no reflection. Give a schema with --proto, or make a generic call with --types',
    );
  }
}
