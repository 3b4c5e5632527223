/** Something that a message spells out once, and then gives by number. */
export class Numbered {
  /** The last message that spelt it out, and the number it has there. */
  message = 0;
  number = 0;

  /** It has a character beyond Latin-1. */
  readonly isWide: boolean;

  constructor(readonly text: string) {
    this.isWide = /[\u0100-\uffff]/.test(text);
  }
}

/** A class, with the fields that one of its objects is sent with. */
export class Layout extends Numbered {
  readonly fields: readonly Numbered[];
  /** Hessian's definition of it, once written. */
  definition?: Buffer = undefined;

  constructor(className: string, fieldNames: readonly string[]) {
    super(className);
    this.fields = fieldNames.map((name) => new Numbered(name));
  }
}

let messages = 0;

export const nextMessage = (): number => ++messages;
