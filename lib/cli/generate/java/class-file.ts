import { JavaClassFileReader } from 'java-class-tools';

export interface Annotation {
  readonly type: string;
  /**
   * The elements that the source sets; defaults are absent. Enum constants and classes are given by name, and
   * booleans as 0 or 1.
   */
  readonly values: Readonly<Partial<Record<string, AnnotationValue>>>;
}
export type AnnotationValue = string | number | Annotation | readonly AnnotationValue[];

export interface ClassMember {
  readonly name: string;
  readonly flags: number;
  readonly descriptor: string;
  /** The generic signature, or the descriptor if the member uses no generics. */
  readonly signature: string;
  /** The declared exceptions, as signatures such as `Ljava/io/IOException;`. */
  readonly exceptions: readonly string[];
  readonly annotations: readonly Annotation[];
  /** The annotations of each parameter. Undefined if no parameter has any. */
  readonly parameterAnnotations?: readonly (readonly Annotation[])[];
  /** For a method that does nothing but return a field: its name. */
  readonly returnedField?: string;
  /** For a method that was compiled with `-parameters`, or has a body and was compiled with `-g`. */
  readonly parameterNames?: readonly string[];
}

export interface JavaClass {
  readonly flags: number;
  /** Its type parameters, its superclass, then its interfaces. */
  readonly signature: string;
  readonly annotations: readonly Annotation[];
  readonly fields: readonly ClassMember[];
  readonly methods: readonly ClassMember[];
}

export interface ClassHeader {
  readonly name: string;
  readonly flags: number;
  /** Its superclass, then its interfaces. */
  readonly parents: readonly string[];
}

/** Access flags: https://docs.oracle.com/javase/specs/jvms/se17/html/jvms-4.html */
export const [PUBLIC, STATIC, TRANSIENT, INTERFACE, ABSTRACT] = [0x1, 0x8, 0x80, 0x200, 0x400];
export const [SYNTHETIC, ANNOTATION, ENUM] = [0x1000, 0x2000, 0x4000];
export const isSent = ({ flags }: ClassMember): boolean => !(flags & (STATIC | TRANSIENT | SYNTHETIC));
/** The bytecode of a plain getter, in hex: aload_0, getfield, areturn. */
const GETTER = /^2ab4....b0$/;

interface RawValue {
  tag: number;
  value: {
    const_value_index?: number;
    class_info_index?: number;
    enum_const_value?: { const_name_index: number };
    array_value?: { values: RawValue[] };
    annotation?: RawAnnotation;
  };
}
interface RawAnnotation {
  type_index: number;
  element_value_pairs: { element_name_index: number; element_value: RawValue }[];
}
interface RawAttribute {
  attribute_name_index: number;
  signature_index?: number;
  exception_index_table?: number[];
  code?: number[];
  annotations?: RawAnnotation[];
  parameter_annotations?: { annotations: RawAnnotation[] }[];
  parameters?: { name_index: number }[];
  local_variable_table?: { start_pc: number; name_index: number; index: number }[];
  attributes?: RawAttribute[];
}
interface RawMember {
  access_flags: number;
  name_index: number;
  descriptor_index: number;
  attributes: RawAttribute[];
}
interface RawClass extends RawMember {
  constant_pool: { bytes: number[] | number; name_index: number; name_and_type_index: number }[];
  super_class: number;
  interfaces: number[];
  fields: RawMember[];
  methods: RawMember[];
}

export function readClass(bytes: Uint8Array): JavaClass {
  const raw = new JavaClassFileReader().read(new Uint8Array(bytes)) as unknown as RawClass;
  const pool = raw.constant_pool;
  const text = (index: number): string => Buffer.from(pool[index].bytes as number[]).toString();
  const className = (index: number): string => text(index).slice(1, -1).replaceAll('/', '.');
  const classSignature = (index: number): string => `L${text(pool[index].name_index)};`;
  const signatureOf = ({ attributes }: RawMember): string | undefined =>
    attributes.flatMap(({ signature_index }) => signature_index ?? []).map(text)[0];

  function valueOf({ tag, value }: RawValue): AnnotationValue {
    if (value.array_value) return value.array_value.values.map(valueOf);
    if (value.annotation) return annotationOf(value.annotation);
    if (value.enum_const_value) return text(value.enum_const_value.const_name_index);
    if (value.class_info_index) return className(value.class_info_index);
    const index = value.const_value_index!;
    return String.fromCharCode(tag) === 's' ? text(index) : (pool[index].bytes as number);
  }
  const annotationOf = ({ type_index, element_value_pairs }: RawAnnotation): Annotation => ({
    type: className(type_index),
    values: Object.fromEntries(
      element_value_pairs.map((pair) => [text(pair.element_name_index), valueOf(pair.element_value)]),
    ),
  });
  const annotationsOf = ({ attributes }: RawMember): Annotation[] =>
    attributes
      .filter((attribute) => text(attribute.attribute_name_index) === 'RuntimeVisibleAnnotations')
      .flatMap(({ annotations = [] }) => annotations.map(annotationOf));

  function returnedField({ attributes }: RawMember): string | undefined {
    const code = Buffer.from(attributes.find((attribute) => attribute.code)?.code ?? []);
    if (!GETTER.test(code.toString('hex'))) return undefined;
    return text(pool[pool[code.readUInt16BE(2)].name_and_type_index].name_index);
  }

  function parameterNames({ attributes }: RawMember): string[] {
    // Variable 0 is `this`.
    const variables = attributes
      .flatMap((attribute) => attribute.attributes ?? [])
      .flatMap(({ local_variable_table = [] }) => local_variable_table)
      .filter(({ start_pc, index }) => start_pc === 0 && index > 0)
      .sort((first, second) => first.index - second.index);
    const parameters = attributes.find((attribute) => attribute.parameters)?.parameters ?? variables;
    return parameters.map(({ name_index }) => (name_index ? text(name_index) : ''));
  }

  const member = (each: RawMember): ClassMember => ({
    name: text(each.name_index),
    flags: each.access_flags,
    descriptor: text(each.descriptor_index),
    signature: signatureOf(each) ?? text(each.descriptor_index),
    exceptions: each.attributes
      .flatMap(({ exception_index_table = [] }) => exception_index_table)
      .map(classSignature),
    annotations: annotationsOf(each),
    parameterAnnotations: each.attributes
      .find((attribute) => text(attribute.attribute_name_index) === 'RuntimeVisibleParameterAnnotations')
      ?.parameter_annotations?.map(({ annotations }) => annotations.map(annotationOf)),
    returnedField: returnedField(each),
    parameterNames: parameterNames(each),
  });
  return {
    flags: raw.access_flags,
    signature: signatureOf(raw) ?? [raw.super_class, ...raw.interfaces].map(classSignature).join(''),
    annotations: annotationsOf(raw),
    fields: raw.fields.map(member),
    methods: raw.methods.map(member),
  };
}

const [UTF8, LONG, DOUBLE] = [1, 5, 6];
/** By tag: the size of a constant, where that is not 4. */
const CONSTANT_SIZES: Partial<Record<number, number>> = {
  5: 8,
  6: 8,
  7: 2,
  8: 2,
  15: 3,
  16: 2,
  19: 2,
  20: 2,
};

/** Reads only a class's name, flags and parents, which is quick enough to do for every class of a large jar. */
export function readHeader(bytes: Buffer): ClassHeader {
  const starts: number[] = [];
  let at = 10;
  for (let index = 1; index < bytes.readUInt16BE(8); index++) {
    const tag = bytes.readUInt8(at);
    starts[index] = ++at;
    at += tag === UTF8 ? 2 + bytes.readUInt16BE(at) : (CONSTANT_SIZES[tag] ?? 4);
    if (tag === LONG || tag === DOUBLE) index++;
  }
  const classAt = (position: number): string => {
    const start = starts[bytes.readUInt16BE(starts[bytes.readUInt16BE(position)])];
    return bytes.toString('utf8', start + 2, start + 2 + bytes.readUInt16BE(start)).replaceAll('/', '.');
  };
  const interfaces = Array.from({ length: bytes.readUInt16BE(at + 6) }, (_, index) =>
    classAt(at + 8 + 2 * index),
  );
  return { name: classAt(at + 2), flags: bytes.readUInt16BE(at), parents: [classAt(at + 4), ...interfaces] };
}
