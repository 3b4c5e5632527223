import { readFileSync } from 'node:fs';
import { Root } from 'protobufjs';
import * as descriptor from 'protobufjs/ext/descriptor.js';
import { messageOf } from '../../../protocol/triple-error';
import { descriptorType, HTTP_OPTION } from './descriptor-types';
import {
  renameProtoInDescriptors,
  type EnumDescriptor,
  type MessageDescriptor,
  restoreValues,
} from './proto-enum-value';
import type { HttpRuleOption, ProtoSet } from './proto-set';

interface Named {
  name: string;
}
interface FileDescriptor extends Named {
  package: string;
  syntax: string;
  options: object | null;
  messageType: MessageDescriptor[];
  enumType: EnumDescriptor[];
  extension: Named[];
  service: (Named & { method: (Named & { options?: Record<string, HttpRuleOption | null> })[] })[];
}

/** `ext/descriptor` adds this to `Root`, without declaring it. */
const fromDescriptor = (set: unknown): Root =>
  (Root as unknown as { fromDescriptor(set: unknown, options: object): Root }).fromDescriptor(set, {
    keepCase: true,
  });

export function readDescriptorSet(source: string | Uint8Array): ProtoSet {
  try {
    const bytes = typeof source === 'string' ? readFileSync(source) : Buffer.from(source);
    const set = descriptor.FileDescriptorSet.decode(bytes) as unknown as { file: FileDescriptor[] };
    for (const { enumType, messageType } of set.file) renameProtoInDescriptors(enumType, messageType);
    const root = fromDescriptor(set);
    restoreValues(root);
    const rules = readHttpRules(bytes);
    const files = set.file.map((file) => ({
      name: file.name,
      packageName: file.package,
      edition: file.syntax === 'editions' ? '2023' : file.syntax || 'proto2',
      options: Object.fromEntries(
        Object.entries(file.options ?? {}).filter(([, value]) => typeof value !== 'object'),
      ),
      objects: [...file.messageType, ...file.enumType, ...file.service, ...file.extension].flatMap(
        ({ name }) => (file.package ? root.define(file.package) : root).get(name) ?? [],
      ),
      isEntry: true,
    }));
    return { root, files, httpRuleOf: (method) => rules.get(method.fullName) };
  } catch (error) {
    throw new Error(`Invalid descriptorSet: ${messageOf(error)}. Was it built with its imports?`, {
      cause: error,
    });
  }
}

function readHttpRules(bytes: Uint8Array): Map<string, HttpRuleOption> {
  const rules = new Map<string, HttpRuleOption>();
  const set = descriptorType('FileDescriptorSet').decode(bytes) as unknown as { file: FileDescriptor[] };
  for (const file of set.file) {
    for (const service of file.service) {
      for (const { name, options } of service.method) {
        const rule = options?.[HTTP_OPTION];
        if (rule) rules.set(`${file.package ? `.${file.package}` : ''}.${service.name}.${name}`, rule);
      }
    }
  }
  return rules;
}
