package interop.callbacks;

public class Quote implements java.io.Serializable {
  public String sku;
  public long cents;
}
