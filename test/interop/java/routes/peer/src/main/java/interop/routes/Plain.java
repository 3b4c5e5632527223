package interop.routes;

import java.util.*;
import org.apache.dubbo.remoting.http12.rest.Param;

public interface Plain {
  String hello(String name);

  String add(int count, long id, Boolean flag);

  String sum(List<Integer> numbers);

  String label(Map<String, String> labels);

  Book echo(Book book);

  Book rename(Book book, String title);

  String pick(int number);

  String pick(String text, int number);

  String greet(@Param("who") String name);

  long count();

  void nothing();

  String fail(String message);
}
