package shop;

import java.io.*;
import java.lang.reflect.*;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.stream.*;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/**
 * Provides and consumes `Shop`. Its arguments are its name, its registry, and "protocol:port" for each protocol. Each
 * line of input has, between tabs, an id, a reference's settings, a method and its arguments. It is answered by
 * "id: " and the reply as JSON.
 */
public final class Program {
  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  private static final String LOOPBACK = "2130706433";
  private static final Map<String, Shop> references = new HashMap<>();

  public static void main(String[] args) throws Exception {
    java.util.logging.Logger.getLogger("").setLevel(java.util.logging.Level.OFF);
    ApplicationConfig application = new ApplicationConfig("shop-" + args[0]);
    application.setQosEnable(false);
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig(args[1]));
    for (String argument : Arrays.asList(args).subList(2, args.length)) {
      String[] parts = argument.split(":");
      ProtocolConfig protocol = new ProtocolConfig(parts[0], Integer.parseInt(parts[1]));
      protocol.setHost(LOOPBACK);
      bootstrap.protocol(protocol);
      for (String group : new String[] {null, args[0]}) {
        ServiceConfig<Shop> service = new ServiceConfig<>();
        service.setId(parts[0] + group);
        service.setInterface(Shop.class);
        service.setGroup(group);
        service.setVersion(parts[0]);
        service.setRef(new Implementation(args[0]));
        service.setProtocol(protocol);
        bootstrap.service(service);
      }
    }
    bootstrap.start();
    System.out.println("shop is ready");
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split("\t", -1);
      System.out.println(words[0] + ": " + outcomeOf(words[1], words[2], Arrays.copyOfRange(words, 3, words.length)));
    }
    Runtime.getRuntime().halt(0);
  }

  private static String outcomeOf(String settings, String name, String[] texts) {
    try {
      Method method = Stream.of(Shop.class.getMethods()).filter(each -> each.getName().equals(name)).findAny().get();
      Object[] args = IntStream.range(0, texts.length).mapToObj(at -> read(texts[at], method.getParameterTypes()[at])).toArray();
      return json(method.invoke(references.computeIfAbsent(settings, Program::refer), args));
    } catch (Throwable error) {
      Throwable cause = error instanceof InvocationTargetException ? error.getCause() : error;
      return json(Map.of("thrown", cause.getClass().getName(), "text", String.valueOf(cause.getMessage())));
    }
  }

  private static Shop refer(String query) {
    Map<String, String> settings = new HashMap<>();
    for (String pair : query.split("&")) {
      String[] parts = pair.split("=", 2);
      settings.put(parts[0], java.net.URLDecoder.decode(parts[1], StandardCharsets.UTF_8));
    }
    ReferenceConfig<Shop> reference = new ReferenceConfig<>();
    reference.setInterface(Shop.class);
    reference.setScope("remote");
    reference.setCheck(false);
    reference.setUrl(settings.remove("url"));
    reference.setGroup(settings.remove("group"));
    reference.setVersion(settings.remove("version"));
    reference.setProtocol(settings.remove("protocol"));
    // Unless the default is spelled out, 2.7 takes several URLs for registries.
    if (reference.getUrl() != null) reference.setCluster("failover");
    // At the application level, 3.3.7 fails to merge the Java providers: "Unable to get ModuleModel".
    if (!"nest".equals(reference.getVersion())) settings.put("migration.step", "FORCE_INTERFACE");
    reference.setParameters(settings);
    return reference.get();
  }

  private static Object read(String text, Class<?> type) {
    if (type == int.class) return Integer.valueOf(text);
    if (type == long.class) return Long.valueOf(text);
    if (type == double.class) return Double.valueOf(text);
    if (type == float.class) return Float.valueOf(text);
    if (type == List.class) return Stream.of(text.split(",")).map(Integer::valueOf).collect(Collectors.toList());
    return text.equals("null") ? null : text;
  }

  private static String json(Object value) {
    if (value instanceof String text) return '"' + text.replaceAll("[\\\\\"\\p{Cntrl}]", " ") + '"';
    if (value instanceof Shop.Item item)
      return "{\"name\":" + json(item.name) + ",\"stock\":" + item.stock + ",\"tags\":" + json(item.tags) + "}";
    if (value instanceof int[] numbers) return Arrays.toString(numbers);
    if (value instanceof Object[] items) return json(Arrays.asList(items));
    if (value instanceof Collection<?> items) return items.stream().map(Program::json).toList().toString();
    if (value instanceof Map<?, ?> map)
      return map.keySet().stream().map(key -> json(key) + ":" + json(map.get(key))).collect(Collectors.joining(",", "{", "}"));
    return String.valueOf(value);
  }

  public static final class Implementation implements Shop {
    private final String name;

    Implementation(String name) { this.name = name; }

    public String who(String key) { return name; }

    public String whoOf(String text, long id, double price, float ratio, List<Integer> sizes) { return name; }

    public List<String> list() { return new ArrayList<>(List.of(name, "both")); }

    public String[] array() { return new String[] {name, "both"}; }

    public int[] numbers() { return new int[] {name.charAt(0)}; }

    public Set<String> set() { return new HashSet<>(list()); }

    public Map<String, String> map() { return new HashMap<>(Map.of(name, "own", "both", "same")); }

    public List<String> unless(String failing) {
      if (failing.equals(name)) throw new IllegalArgumentException("not here");
      return list();
    }

    public List<String> nullAt(String empty) { return empty.equals(name) ? null : list(); }

    public List<String> slow(int milliseconds) {
      java.util.concurrent.locks.LockSupport.parkNanos(milliseconds * 1_000_000L);
      return list();
    }

    public int count() { return 1; }

    public boolean isOpen() { return true; }

    public Item item() { return null; }
  }
}
