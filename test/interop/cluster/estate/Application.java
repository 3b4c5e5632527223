package estate;

import static estate.Beans.*;

import java.io.*;
import java.lang.reflect.*;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.*;

/**
 * A Dubbo application. Its arguments are its name, its registry, and for each service that it provides a query string
 * of settings. It prints "exported index url" for each. Then each line of input, "id method count settings", makes
 * that many calls through a reference with those settings, and is answered by "id: " and their outcomes.
 */
public final class Application {
  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  private static final String LOOPBACK = "2130706433";
  private static final Map<String, Probe> references = new ConcurrentHashMap<>();
  private static Object application;
  private static Object registry;

  public static void main(String[] args) throws Exception {
    // Hundreds of references would spend much of their time on the log.
    java.util.logging.Logger.getLogger("").setLevel(java.util.logging.Level.SEVERE);
    application = config("Application", Map.of("name", args[0], "qosEnable", "false"));
    registry = config("Registry", Map.of("address", args[1]));
    provide(Arrays.asList(args).subList(2, args.length));
    System.out.println("application is ready");
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      new Thread(() -> {
        List<String> outcomes = new ArrayList<>();
        for (int left = Integer.parseInt(words[2]); left > 0; left--) outcomes.add(outcomeOf(words[1], words[3]));
        System.out.println(words[0] + ": " + String.join("\t", outcomes));
      }).start();
    }
    Runtime.getRuntime().halt(0);
  }

  private static void provide(List<String> queries) throws Exception {
    Object bootstrap = IS_APACHE ? call(type("config.bootstrap.DubboBootstrap"), "getInstance") : null;
    if (bootstrap != null) call(call(bootstrap, "application", application), "registry", registry);
    Map<String, Object> protocols = new HashMap<>();
    List<Object> services = new ArrayList<>();
    for (String query : queries) {
      Map<String, String> settings = settingsIn(query);
      String name = settings.remove("name"), protocol = settings.remove("protocol"), port = settings.remove("port");
      if (!protocols.containsKey(protocol)) {
        protocols.put(protocol, config("Protocol", Map.of("name", protocol, "port", port, "host", LOOPBACK)));
        if (bootstrap != null) call(bootstrap, "protocol", protocols.get(protocol));
      }
      settings.put("id", "service" + services.size());
      Object service = config("Service", settings);
      call(service, "setRef", implementation(Class.forName(settings.get("interface")), name));
      call(service, "setProtocol", protocols.get(protocol));
      if (bootstrap != null) call(bootstrap, "service", service);
      else call(joined(service), "export");
      services.add(service);
    }
    if (bootstrap != null) call(bootstrap, "start");
    for (int index = 0; index < services.size(); index++) {
      Object url = ((List<?>) call(services.get(index), "getExportedUrls")).get(0);
      System.out.println("exported " + index + " " + url);
    }
  }

  private static Object implementation(Class<?> type, String name) {
    return Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, (proxy, method, args) -> {
      if (method.getDeclaringClass() == Object.class) return method.invoke(name, args);
      if (method.getName().equals("slow")) Thread.sleep((Integer) args[0]);
      if (!method.getName().equals("caller")) return name;
      return call(call(type("rpc.RpcContext"), "getContext"), "getRemoteApplicationName");
    });
  }

  /** `method` is "who", "caller" or the pause for `slow`. */
  private static String outcomeOf(String method, String query) {
    try {
      Probe probe = references.computeIfAbsent(query, Application::refer);
      return method.equals("who") ? probe.who() : method.equals("caller") ? probe.caller() : probe.slow(Integer.parseInt(method));
    } catch (Throwable error) {
      StringBuilder text = new StringBuilder("!");
      for (; error != null; error = error.getCause()) text.append(' ').append(error);
      return text.toString().replaceAll("\\s+", " ");
    }
  }

  private static Probe refer(String query) {
    try {
      Object reference = config("Reference", settingsIn(query));
      return (Probe) call(IS_APACHE ? reference : joined(reference), "get");
    } catch (Exception error) {
      throw new IllegalStateException(error);
    }
  }

  private static Object joined(Object config) throws Exception {
    call(config, "setApplication", application);
    call(config, "setRegistry", registry);
    return config;
  }

  private static Map<String, String> settingsIn(String query) {
    Map<String, String> settings = new HashMap<>();
    for (String pair : query.split("&")) {
      String[] parts = pair.split("=", 2);
      settings.put(parts[0], URLDecoder.decode(parts[1], StandardCharsets.UTF_8));
    }
    return settings;
  }
}
