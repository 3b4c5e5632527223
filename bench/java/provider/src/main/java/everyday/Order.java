package everyday;

import java.util.Date;
import java.util.List;
import java.util.Map;

public class Order implements java.io.Serializable {
  public int count;
  public List<Line> lines;
  public Date createdAt;
  public Map<String, String> attributes;
}
