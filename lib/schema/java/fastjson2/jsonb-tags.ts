/**
 * The first byte of each value in JSONB, the binary format of fastjson2. A small number or length is added to
 * its tag. See https://github.com/alibaba/fastjson2/wiki/jsonb_format_cn
 */
export const enum Tag {
  LastSmallInt = 0x2f,
  Int = 0x48,
  ShortLatin1 = 0x49,
  Latin1 = 0x79,
  Utf8 = 0x7a,
  Utf16 = 0x7b,
  Utf16Le = 0x7c,
  Utf16Be = 0x7d,
  Symbol = 0x7f,
  Char = 0x90,
  Binary = 0x91,
  Typed = 0x92,
  Reference = 0x93,
  ShortArray = 0x94,
  Array = 0xa4,
  ObjectEnd = 0xa5,
  Object = 0xa6,
  LocalTime = 0xa7,
  LocalDateTime = 0xa8,
  LocalDate = 0xa9,
  ZonedDateTime = 0xaa,
  Millis = 0xab,
  Seconds = 0xac,
  Minutes = 0xad,
  Instant = 0xae,
  Null = 0xaf,
  False = 0xb0,
  True = 0xb1,
  DoubleZero = 0xb2,
  DoubleOne = 0xb3,
  WholeDouble = 0xb4,
  Double = 0xb5,
  WholeFloat = 0xb6,
  Float = 0xb7,
  WholeDecimal = 0xb8,
  Decimal = 0xb9,
  SmallBigInteger = 0xba,
  BigInteger = 0xbb,
  Int16 = 0xbc,
  Int8 = 0xbd,
  Long = 0xbe,
  LongOfInt = 0xbf,
}

/** The tag of the number 0 in the forms of one, two and three bytes. Other numbers are offsets from it. */
export const enum Zero {
  Int2 = 0x38,
  Int3 = 0x44,
  Long1 = 0xe0,
  Long2 = 0xd0,
  Long3 = 0xc4,
}

export const isInt = (tag: number): boolean => tag <= Tag.Int || tag >= 0xf0;
export const isLong = (tag: number): boolean => tag >= Tag.Long && tag < 0xf0;
export const isString = (tag: number): boolean => tag >= Tag.ShortLatin1 && tag <= Tag.Utf16Be;
export const isArray = (tag: number): boolean => tag >= Tag.ShortArray && tag <= Tag.Array;
