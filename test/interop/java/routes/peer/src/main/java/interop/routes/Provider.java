package interop.routes;

import java.util.*;
import java.util.stream.*;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** Serves the four interfaces on the port given. A method gives back the book it got, or else says what its arguments were. */
public final class Provider {
  static String say(Object... values) {
    return Arrays.stream(values).map(String::valueOf).collect(Collectors.joining("|"));
  }

  public static class PlainImpl implements Plain {
    public String hello(String name) { return say(name); }
    public String add(int count, long id, Boolean flag) { return say(count, id, flag); }
    public String sum(List<Integer> numbers) { return say(numbers); }
    public String label(Map<String, String> labels) { return say(new TreeMap<>(labels)); }
    public Book echo(Book book) { return book; }
    public Book rename(Book book, String title) { book.title = title; return book; }
    public String pick(int number) { return say(number); }
    public String pick(String text, int number) { return say(text, number); }
    public String greet(String name) { return say(name); }
    public long count() { return Long.MAX_VALUE; }
    public void nothing() {}
    public String fail(String message) { throw new IllegalStateException(message); }
  }

  public static class SpringImpl implements Spring {
    public String find(long key, String query, String shop) { return say(key, query, shop); }
    public Book save(Book book) { return book; }
    public String tags(List<String> tag, int limit) { return say(tag, limit); }
    public Book search(Book example) { return example; }
    public String remove(String code, String session) { return say(code, session); }
    public String inherited(String rest) { return say(rest); }
    public String redeclared(long key) { return say(key); }
    public String unnamed(String word) { return say(word); }
    public String text(String text) { return say(text); }
    public String matrix(String colour) { return say(colour); }
  }

  public static class JaxrsImpl implements Jaxrs {
    public String find(long id, String query, String shop) { return say(id, query, shop); }
    public Book save(Book book) { return book; }
    public String login(String name, int age) { return say(name, age); }
    public String root() { return say(); }
    public String text(String word) { return say(word); }
  }

  public static class MappedImpl implements Mapped {
    public String find(long key, String query, String shop) { return say(key, query, shop); }
    public Book save(Book book) { return book; }
    public String hello(String name, int times) { return say(name, times); }
    public String hidden(String word) { return say(word); }
  }

  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig("routes");
    application.setQosEnable(false);
    ProtocolConfig protocol = new ProtocolConfig("tri", Integer.parseInt(args[0]));
    // 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address.
    protocol.setHost("2130706433");
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig("N/A")).protocol(protocol);
    for (Object implementation : List.of(new PlainImpl(), new SpringImpl(), new JaxrsImpl(), new MappedImpl())) {
      ServiceConfig<Object> service = new ServiceConfig<>();
      service.setInterface(implementation.getClass().getInterfaces()[0]);
      service.setRef(implementation);
      bootstrap.service(service);
    }
    bootstrap.start();
    System.out.println("provider is ready");
    while (System.in.read() >= 0) {}
    Runtime.getRuntime().halt(0);
  }
}
