package interop.values.api;

import java.util.List;

/** Its provider is a GenericService. */
public interface Lookup {
  List<Shapes.Line> find(Shapes.Line like, long[] ids);
}
