package shop;

import java.util.*;

/** Each provider puts its name into its replies. */
public interface Shop {
  String who(String key);

  String whoOf(String text, long id, double price, float ratio, List<Integer> sizes);

  List<String> list();

  String[] array();

  int[] numbers();

  Set<String> set();

  Map<String, String> map();

  /** The provider with this name throws. */
  List<String> unless(String name);

  /** The provider with this name returns null. */
  List<String> nullAt(String name);

  List<String> slow(int milliseconds);

  int count();

  boolean isOpen();

  Item item();

  class Item implements java.io.Serializable {
    public String name;
    public int stock;
    public List<String> tags;
  }
}
