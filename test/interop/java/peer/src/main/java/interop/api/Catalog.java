package interop.api;

public interface Catalog {
  /** Fails unless it is given the sample, and returns the sample. */
  Everything verify(Everything everything);

  Everything sample();

  Object any(Object value);

  String describe(Object value);

  String pick();

  String pick(int number);

  String pick(String text);

  String pick(String text, long number);

  void nothing();

  Item paint(Item item, Colour colour);

  String order(String how) throws OutOfStock;

  /** Copies the attachment traceId to the result and to the response attachment servedBy. */
  String trace();
}
