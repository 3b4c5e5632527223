package interop.graphs;

import java.io.*;
import java.lang.reflect.*;
import java.util.*;
import java.util.concurrent.*;
import org.apache.dubbo.common.utils.JsonUtils;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/**
 * Serves and calls the generated interface, which has a method for each case. A method gives its sample for null, and
 * otherwise notes its argument. A line of input is "id command url"; the answer is the id and a JSON object by case.
 */
public final class GraphPeer {
  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  private static final String LOOPBACK = "2130706433";
  private static final Map<String, String> received = new ConcurrentHashMap<>();
  private static final Map<String, Object> references = new HashMap<>();
  private static Class<?> cases;

  public static void main(String[] args) throws Exception {
    // Many cases fail from Java to Java, each with pages of log.
    java.util.logging.LogManager.getLogManager().reset();
    cases = Class.forName("interop.graphs.api.Cases");
    ApplicationConfig application = new ApplicationConfig("graph-peer");
    application.setQosEnable(false);
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig("N/A"));
    ProtocolConfig protocol = new ProtocolConfig("dubbo", Integer.parseInt(args[0]));
    protocol.setHost(LOOPBACK);
    ServiceConfig<Object> service = new ServiceConfig<>();
    service.setInterface(cases);
    service.setRef(Proxy.newProxyInstance(cases.getClassLoader(), new Class<?>[] {cases}, GraphPeer::answer));
    bootstrap.protocol(protocol).service(service).start();
    System.out.println("peer is ready");

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      Map<String, String> outcomes = new TreeMap<>();
      for (Method method : cases.getMethods()) {
        String outcome = attempt(() -> run(words[1], method, words[2].replace("127.0.0.1", LOOPBACK)));
        if (outcome != null) outcomes.put(method.getName(), outcome);
      }
      System.out.println(words[0] + " " + JsonUtils.toJson(outcomes));
    }
    Runtime.getRuntime().halt(0);
  }

  private static Object answer(Object proxy, Method method, Object[] args) throws Exception {
    if (method.getDeclaringClass() == Object.class) return method.invoke(cases, args);
    if (args[0] == null) return sample(method);
    received.put(method.getName(), Dump.of(args[0]));
    return null;
  }

  private static String run(String command, Method method, String url) throws Exception {
    return switch (command) {
      case "samples" -> Dump.of(sample(method));
      case "results" -> Dump.of(method.invoke(refer(url), (Object) null));
      case "arguments" -> "sent, and got " + method.invoke(refer(url), sample(method));
      case "returns" -> "sent, and got " + method.invoke(refer(url), method.invoke(refer(url), (Object) null));
      default -> received.remove(method.getName());
    };
  }

  private static Object sample(Method method) throws Exception {
    return Class.forName("interop.graphs.api." + method.getName().toUpperCase()).getMethod("create").invoke(null);
  }

  private static String attempt(Callable<String> call) {
    try {
      return call.call();
    } catch (Throwable error) {
      Throwable cause = error;
      while (cause.getCause() != null) cause = cause.getCause();
      return "failed: " + cause.toString().substring(0, Math.min(400, cause.toString().length()));
    }
  }

  private static Object refer(String url) {
    return references.computeIfAbsent(url, key -> {
      ReferenceConfig<Object> reference = new ReferenceConfig<>();
      reference.setInterface(cases);
      reference.setUrl(url);
      reference.setScope("remote");
      reference.setTimeout(20_000);
      reference.setRetries(0);
      return reference.get();
    });
  }
}
