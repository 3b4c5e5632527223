package everyday;

import java.util.List;

public class Line implements java.io.Serializable {
  public long id;
  public long price;
  public String title;
  public Status status;
  public List<String> labels;
}
