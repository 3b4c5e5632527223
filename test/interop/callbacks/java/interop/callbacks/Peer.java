package interop.callbacks;

import java.io.*;
import java.util.*;
import java.util.concurrent.*;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** A provider of Prices, and a consumer that runs the scenario for each line "id group [url [stay]]" of its input. */
public final class Peer {
  static class Provider implements Prices {
    private final Map<String, Listener> listeners = new ConcurrentHashMap<>();
    private final SynchronousQueue<String> notes = new SynchronousQueue<>();

    public void watch(String name, Listener listener) {
      listeners.put(name, listener);
      listener.changed("你好 " + name);
    }

    public boolean unwatch(String name, Listener listener) {
      return listener != null && listeners.get(name) == listener;
    }

    public String ask(String name, String sku) {
      Quote quote = new Quote();
      quote.sku = sku;
      quote.cents = 3_000_000_000L;
      try {
        return "total " + listeners.get(name).offer(quote, 2);
      } catch (Declined declined) {
        return "declined: " + declined.getMessage();
      } catch (RuntimeException error) {
        return "failed";
      }
    }

    public String note(String text) {
      return attempt(() -> notes.offer(text, 60, TimeUnit.SECONDS) ? "answered" : "late");
    }

    public String noted() {
      return attempt(() -> notes.poll(60, TimeUnit.SECONDS));
    }
  }

  static class Recorder implements Listener {
    private final List<String> seen;

    Recorder(List<String> seen) {
      this.seen = seen;
    }

    public void changed(String text) {
      seen.add(text);
    }

    public long offer(Quote quote, int count) throws Declined {
      if (!quote.sku.equals("pen")) throw new Declined("no " + quote.sku);
      return quote.cents * count;
    }
  }

  static String attempt(Callable<Object> action) {
    try {
      return String.valueOf(action.call());
    } catch (Exception error) {
      error.printStackTrace();
      return "failed";
    }
  }

  static List<String> scenario(Prices prices, boolean stays) {
    List<String> seen = new CopyOnWriteArrayList<>();
    Listener a = new Recorder(seen), b = new Recorder(seen), c = new Recorder(seen);
    prices.watch("a", a);
    if (stays) return seen;
    prices.watch("again", a);
    prices.watch("b", b);
    seen.add("third: " + attempt(() -> { prices.watch("c", c); return "taken"; }));
    seen.add(prices.ask("a", "pen"));
    seen.add(prices.ask("b", "ink"));
    seen.add("released: " + prices.unwatch("a", a));
    seen.add("after release: " + prices.ask("a", "pen"));
    seen.add("released twice: " + prices.unwatch("a", a));
    prices.watch("c", c);
    seen.add("one-way: " + prices.note("hello"));
    seen.add("noted: " + prices.noted());
    prices.unwatch("b", b);
    prices.unwatch("c", c);
    return seen;
  }

  static MethodConfig withCallback(String name, boolean registers) {
    ArgumentConfig argument = new ArgumentConfig();
    argument.setIndex(1);
    argument.setCallback(registers);
    MethodConfig method = new MethodConfig();
    method.setName(name);
    method.setArguments(List.of(argument));
    return method;
  }

  /** The arguments are the registry, the port and the provider's group. */
  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig(args[2]);
    application.setQosEnable(false);
    ProtocolConfig protocol = new ProtocolConfig("dubbo", Integer.parseInt(args[1]));
    protocol.setHost(System.getenv("DUBBO_IP_TO_BIND"));
    MethodConfig note = new MethodConfig();
    note.setName("note");
    note.setReturn(false);
    ServiceConfig<Prices> service = new ServiceConfig<>();
    service.setInterface(Prices.class);
    service.setRef(new Provider());
    service.setGroup(args[2]);
    service.setVersion("1.0.0");
    service.setToken(true);
    service.setTimeout(20_000);
    service.setCallbacks(2);
    service.setMethods(List.of(withCallback("watch", true), withCallback("unwatch", false), note));
    DubboBootstrap.getInstance().application(application).registry(new RegistryConfig(args[0])).protocol(protocol).service(service).start();
    System.out.println("peer is ready");

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      System.out.println(words[0] + " " + attempt(() -> {
        ReferenceConfig<Prices> reference = new ReferenceConfig<>();
        reference.setInterface(Prices.class);
        reference.setGroup(words[1]);
        reference.setVersion("1.0.0");
        reference.setScope("remote");
        reference.setRetries(0);
        if (words.length > 2) reference.setUrl(words[2]);
        return String.join("|", scenario(reference.get(), words.length > 3));
      }));
    }
    Runtime.getRuntime().halt(0);
  }
}
