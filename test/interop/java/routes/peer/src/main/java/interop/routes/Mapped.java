package interop.routes;

import org.apache.dubbo.remoting.http12.HttpMethods;
import org.apache.dubbo.remoting.http12.rest.*;

@Mapping("/mapped")
public interface Mapped {
  @Mapping(path = "/books/{id}", method = HttpMethods.GET)
  String find(@Param(value = "id", type = ParamType.PathVariable) long key, @Param(value = "q", defaultValue = "all") String query,
      @Param(value = "X-Shop", type = ParamType.Header, required = false) String shop);

  @Mapping("/books")
  Book save(@Param(type = ParamType.Body) Book book);

  String hello(@Param("who") String name, int times);

  @Mapping(enabled = false)
  String hidden(String word);
}
