import { atKey, isRecord, mismatch, setOwn, tooDeep } from '../value-error';

/** A `google.protobuf.Value` as protobufjs holds it. */
interface WireValue {
  kind?: string;
  nullValue?: number;
  numberValue?: number;
  stringValue?: string;
  boolValue?: boolean;
  structValue?: WireStruct;
  listValue?: WireList;
}
export type WireStruct = { fields: Record<string, WireValue> };
export type WireList = { values: WireValue[] };

/** Converts `Struct`, `Value` and `ListValue` to and from plain JavaScript values. */
export class StructValues {
  constructor(private readonly maxDepth: number) {}

  readonly valueToWire = (value: unknown, depth: number): WireValue => {
    if (depth > this.maxDepth) throw tooDeep(this.maxDepth);
    if (value === null) return { nullValue: 0 };
    if (typeof value === 'string' && value.isWellFormed()) return { stringValue: value };
    if (typeof value === 'boolean') return { boolValue: value };
    if (Number.isFinite(value)) return { numberValue: value as number };
    if (Array.isArray(value)) return { listValue: this.listToWire(value, depth + 1) };
    if (isRecord(value)) return { structValue: this.structToWire(value, depth + 1) };
    throw mismatch('a JSON value', value);
  };

  readonly structToWire = (struct: unknown, depth: number): WireStruct => {
    if (!isRecord(struct)) throw mismatch('an object', struct);
    const fields: WireStruct['fields'] = Object.create(null);
    for (const [key, value] of Object.entries(struct)) {
      if (value !== undefined) fields[key] = this.memberToWire(value, key, depth);
    }
    return { fields };
  };

  readonly listToWire = (list: unknown, depth: number): WireList => {
    if (!Array.isArray(list)) throw mismatch('an array', list);
    return { values: Array.from(list, (value, index) => this.memberToWire(value, index, depth)) };
  };

  readonly valueFromWire = (value: WireValue, depth: number): unknown => {
    if (depth > this.maxDepth) throw tooDeep(this.maxDepth);
    if (value.kind === 'structValue') return this.structFromWire(value.structValue!, depth + 1);
    if (value.kind === 'listValue') return this.listFromWire(value.listValue!, depth + 1);
    return value.kind === undefined || value.kind === 'nullValue'
      ? null
      : value[value.kind as keyof WireValue];
  };

  readonly structFromWire = ({ fields }: WireStruct, depth: number): unknown => {
    const struct = {};
    for (const [key, value] of Object.entries(fields))
      setOwn(struct, key, this.valueFromWire(value, depth + 1));
    return struct;
  };

  readonly listFromWire = ({ values }: WireList, depth: number): unknown =>
    values.map((value) => this.valueFromWire(value, depth + 1));

  private memberToWire(value: unknown, key: string | number, depth: number): WireValue {
    try {
      return this.valueToWire(value, depth + 1);
    } catch (error) {
      throw atKey(error, key);
    }
  }
}
