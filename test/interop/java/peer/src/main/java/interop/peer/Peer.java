package interop.peer;

import java.io.*;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/**
 * A provider on the ports given as "protocol:port" arguments, and a consumer that runs one check per line of input.
 * A line is "id check url"; the answer is "id passed" or "id failed: reason".
 */
public final class Peer {
  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  static final String LOOPBACK = "2130706433";

  interface Check {
    void run(String url) throws Exception;
  }

  /** A part that adds services and checks. One that needs a newer Dubbo is left out of the build. */
  interface Part {
    void install(Map<Class<?>, Object> services, Map<String, Check> checks);
  }

  private static final Map<String, Object> references = new ConcurrentHashMap<>();

  public static void main(String[] args) throws Exception {
    Map<Class<?>, Object> services = new HashMap<>();
    Map<String, Check> checks = new HashMap<>();
    for (String name : List.of("CatalogPart", "StreamPart", "FlowPart")) {
      if (Peer.class.getResource(name + ".class") == null) continue;
      ((Part) Class.forName("interop.peer." + name).getDeclaredConstructor().newInstance()).install(services, checks);
    }

    ApplicationConfig application = new ApplicationConfig(System.getProperty("application", "java-peer"));
    application.setQosEnable(false);
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application);
    bootstrap.registry(new RegistryConfig(System.getProperty("registry", "N/A")));
    Map<String, ProtocolConfig> protocols = new HashMap<>();
    for (String arg : args) {
      ProtocolConfig protocol = new ProtocolConfig(arg.split(":")[0], Integer.parseInt(arg.split(":")[1]));
      protocol.setHost(LOOPBACK);
      protocols.put(protocol.getName(), protocol);
      bootstrap.protocol(protocol);
    }
    services.forEach((type, implementation) -> {
      List<ProtocolConfig> offered = new ArrayList<>(protocols.values());
      if (type != interop.api.Catalog.class) offered.removeIf(protocol -> !protocol.getName().equals("tri"));
      if (offered.isEmpty()) return;
      ServiceConfig<Object> service = new ServiceConfig<>();
      service.setInterface(type);
      service.setRef(implementation);
      service.setProtocols(offered);
      service.setGroup(System.getProperty("group"));
      bootstrap.service(service);
    });
    bootstrap.start();
    System.out.println("peer is ready");

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      new Thread(() -> {
        try {
          checks.get(words[1]).run(words[2].replace("127.0.0.1", LOOPBACK));
          System.out.println(words[0] + " passed");
        } catch (Throwable error) {
          System.out.println(words[0] + " failed: " + error.toString().replace('\n', ' '));
        }
      }).start();
    }
    Runtime.getRuntime().halt(0);
  }

  /** A url of the form "registry:group" finds the provider through the registry. */
  @SuppressWarnings("unchecked")
  static <T> T refer(Class<T> type, String name, String url) {
    return (T) references.computeIfAbsent(type + name + url, key -> {
      ReferenceConfig<T> reference = new ReferenceConfig<>();
      reference.setInterface(name);
      if (!type.getName().equals(name)) reference.setGeneric("true");
      if (url.startsWith("registry:")) reference.setGroup(url.substring("registry:".length()));
      else reference.setUrl(url);
      reference.setScope("remote");
      reference.setTimeout(20_000);
      reference.setRetries(0);
      return reference.get();
    });
  }

  static <T> T refer(Class<T> type, String url) {
    return refer(type, type.getName(), url);
  }

  static void expect(Object expected, Object actual) {
    if (!Objects.equals(expected, actual)) throw new IllegalStateException("expected " + expected + ", got " + actual);
  }
}
