package interop.api;

public class Item extends Entity {
  public String name;
  public Colour colour;
  public Item next;

  public static Item of(long id, String name) {
    Item item = new Item();
    item.id = id;
    item.name = name;
    return item;
  }

  @Override
  public String toString() {
    return getClass().getSimpleName() + "(" + id + "," + name + "," + colour + ")";
  }

  public static class Gift extends Item {
    public String note;
  }
}
