/**
 * The first byte of each value in Hessian 2. The `Short` and `Medium` tags start a range: a small number or
 * length is added to the tag. See http://hessian.caucho.com/doc/hessian-serialization.html
 */
export const enum Tag {
  ShortString = 0x00,
  ShortBinary = 0x20,
  MediumString = 0x30,
  MediumBinary = 0x34,
  BinaryChunk = 0x41,
  Binary = 0x42,
  ClassDefinition = 0x43,
  Double = 0x44,
  False = 0x46,
  Map = 0x48,
  Int = 0x49,
  Millis = 0x4a,
  Minutes = 0x4b,
  Long = 0x4c,
  TypedMap = 0x4d,
  Null = 0x4e,
  Object = 0x4f,
  Reference = 0x51,
  StringChunk = 0x52,
  String = 0x53,
  True = 0x54,
  /** An open list has an end mark in place of a length. */
  OpenTypedList = 0x55,
  TypedList = 0x56,
  OpenList = 0x57,
  List = 0x58,
  LongOfInt = 0x59,
  End = 0x5a,
  DoubleZero = 0x5b,
  DoubleOne = 0x5c,
  DoubleOfByte = 0x5d,
  DoubleOfShort = 0x5e,
  /** The specification says that a float follows, but implementations send an int that counts thousandths. */
  Thousandths = 0x5f,
  ShortObject = 0x60,
  ShortTypedList = 0x70,
  ShortList = 0x78,
}

/** The tag of the number 0 in the forms of one, two and three bytes. Other numbers are offsets from it. */
export const enum Zero {
  Int1 = 0x90,
  Int2 = 0xc8,
  Int3 = 0xd4,
  Long1 = 0xe0,
  Long2 = 0xf8,
  Long3 = 0x3c,
}

/** The largest length or number that each compact form can hold. */
export const enum Max {
  ShortString = Tag.ShortBinary - Tag.ShortString - 1,
  ShortBinary = Tag.MediumString - Tag.ShortBinary - 1,
  ShortObject = Tag.ShortTypedList - Tag.ShortObject - 1,
  ShortList = Tag.ShortList - Tag.ShortTypedList - 1,
  /** A medium length is stored in the tag and the byte after it. */
  Medium = 0x3ff,
}

export const isTypedList = (tag: number): boolean =>
  tag === Tag.OpenTypedList || tag === Tag.TypedList || (tag >= Tag.ShortTypedList && tag < Tag.ShortList);
