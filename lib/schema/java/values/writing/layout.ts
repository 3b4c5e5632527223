/** A name or a class definition that a message sends in full once, and by its number after that. */
export class Numbered {
  /** The id of the last message that sent it in full. `number` is valid only in that message. */
  message = 0;
  number = 0;

  /** True if the text has a character outside Latin-1. */
  readonly isWide: boolean;

  constructor(readonly text: string) {
    this.isWide = /[\u0100-\uffff]/.test(text);
  }
}

/** A class, with the fields that one of its objects is sent with. */
export class Layout extends Numbered {
  readonly fields: readonly Numbered[];
  /** The encoded Hessian class definition, cached when it is first written. */
  definition?: Buffer = undefined;

  constructor(className: string, fieldNames: readonly string[]) {
    super(className);
    this.fields = fieldNames.map((name) => new Numbered(name));
  }
}

let messages = 0;

export const nextMessage = (): number => ++messages;
