package interop.api;

public class Entity implements java.io.Serializable {
  public long id;
}
