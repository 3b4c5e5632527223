import type { Field, MapField, Type } from 'protobufjs';
import { atKey, mismatch } from '../../value-error';
import { isMessage } from '../fields';
import { DELIMITED, END_GROUP, isPackable, Program, START_GROUP, tagOf, wireTypeOf } from '../program';
import type { Encode } from './encode-message';

/** Source for a scalar: `check` declares `v`, and `write` writes it. */
export interface ScalarSource {
  readonly check: string;
  readonly write: string;
}

export const WRITE_INT32 = 'if (v >= 0) w.count(v); else w.int32(v);';

/**
 * The source that lays fields out on the wire. A subclass decides which values it accepts.
 * In the source, `w` is the writer and `given` is the value of the field.
 */
export abstract class FieldsProgram extends Program {
  protected abstract encoderOf(type: Type): { run: Encode };
  protected abstract scalar(field: Field, value: string): ScalarSource;
  protected abstract singular(field: Field): string;
  protected abstract map(field: MapField): string;

  protected content(field: Field): string {
    if (field.map) return this.map(field as unknown as MapField);
    return field.repeated ? this.list(field) : this.singular(field);
  }

  private list(field: Field): string {
    const loop = (body: string): string => `
      let index = 0;
      try {
        for (; index < given.length; index++) { ${body} }
      } catch (error) {
        throw ${this.use(atKey)}(error, index);
      }`;
    const check = `if (!Array.isArray(given)) throw ${this.use(mismatch)}('an array', given);`;
    if (!field.packed || !isPackable(field))
      return check + loop(this.tagged(field, tagOf(field.id, wireTypeOf(field)), 'given[index]'));
    const item = this.scalar(field, 'given[index]');
    return `${check} if (given.length > 0) {
      const start = w.begin(${tagOf(field.id, DELIMITED)}); ${loop(item.check + item.write)} w.end(start);
    }`;
  }

  /** One value with its tag, even if it is the default. */
  protected tagged(field: Field, tag: number, value: string): string {
    if (!isMessage(field.resolvedType)) {
      const { check, write } = this.scalar(field, value);
      return `{ ${check} w.count(${tag}); ${write} }`;
    }
    const write = `${this.use(this.encoderOf(field.resolvedType))}.run(w, ${value}, depth + 1);`;
    return tag % 8 === START_GROUP
      ? `w.count(${tag}); ${write} w.count(${tagOf(field.id, END_GROUP)});`
      : `{ const start = w.begin(${tag}); ${write} w.end(start); }`;
  }
}
