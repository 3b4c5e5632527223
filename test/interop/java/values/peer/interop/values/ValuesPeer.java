package interop.values;

import interop.values.api.*;
import java.io.*;
import java.lang.reflect.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.*;
import org.apache.dubbo.common.utils.JsonUtils;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.rpc.RpcContext;
import org.apache.dubbo.rpc.service.GenericService;

/**
 * A provider on the two ports given, for Triple and dubbo://, and a consumer that runs one command per line of input.
 * A line is "id command url"; the answer is the id and a JSON object, with an entry for each kind of value.
 */
public final class ValuesPeer {
  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  private static final String LOOPBACK = "2130706433";
  private static final Map<String, Object> SAMPLES = Samples.create();
  private static final Map<String, String> verdicts = new ConcurrentHashMap<>();
  private static final Map<String, Object> references = new HashMap<>();

  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig("values-peer");
    application.setQosEnable(false);
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig("N/A"));
    for (int index = 0; index < 2; index++) {
      ProtocolConfig protocol = new ProtocolConfig(index == 0 ? "tri" : "dubbo", Integer.parseInt(args[index]));
      protocol.setHost(LOOPBACK);
      bootstrap.protocol(protocol);
    }
    ServiceConfig<Object> values = service(Values.class, Proxy.newProxyInstance(Values.class.getClassLoader(), new Class<?>[] {Values.class}, ValuesPeer::answer));
    bootstrap.service(values).service(service(Faults.class, new Failing())).service(service(Lookup.class, (GenericService) ValuesPeer::lookUp));
    bootstrap.start();
    System.out.println("peer is ready, and prefers " + values.getExportedUrls().get(0).getParameter("prefer.serialization"));

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      System.out.println(words[0] + " " + JsonUtils.toJson(run(words[1], words[2].replace("127.0.0.1", LOOPBACK))));
    }
    Runtime.getRuntime().halt(0);
  }

  private static ServiceConfig<Object> service(Class<?> type, Object implementation) {
    ServiceConfig<Object> service = new ServiceConfig<>();
    service.setInterface(type.getName());
    service.setRef(implementation);
    return service;
  }

  private static Object answer(Object proxy, Method method, Object[] args) throws Exception {
    if (method.getDeclaringClass() == Object.class) return method.invoke(SAMPLES.keySet(), args);
    Object sample = SAMPLES.get(method.getName());
    verdicts.put(method.getName(), Comparison.verdict(sample, args[0]));
    RpcContext.getServerContext().setObjectAttachment("back", RpcContext.getServerAttachment().getObjectAttachment("there"));
    // fastjson2 reads null as an empty Optional.
    return args[0] == null || Optional.empty().equals(args[0]) ? sample : null;
  }

  public static final class Failing implements Faults {
    public void fail(String kind) throws Shapes.Refusal {
      Exception fault = Samples.faults().get(kind);
      if (fault instanceof Shapes.Refusal refusal) throw refusal;
      throw (RuntimeException) fault;
    }

    public Shapes.Line apply(Long id) { return Samples.line(id); }
  }

  private static Object lookUp(String method, String[] types, Object[] args) {
    String title = method + Arrays.toString(types) + " " + ((Map<?, ?>) args[0]).get("size");
    return new ArrayList<>(List.of(new HashMap<>(Map.of("id", ((long[]) args[1])[0], "title", title, "size", "LARGE"))));
  }

  private static Map<String, String> run(String command, String url) {
    Map<String, String> outcomes = new TreeMap<>();
    switch (command) {
      case "results" -> SAMPLES.forEach((kind, sample) -> outcomes.put(kind, attempt(() -> Comparison.verdict(sample, call(url, kind, null)))));
      case "arguments" -> {
        verdicts.clear();
        SAMPLES.forEach((kind, sample) -> outcomes.put(kind, attempt(() -> call(url, kind, sample) == null ? "sent" : "it arrived as null")));
      }
      case "verdicts" -> {
        outcomes.putAll(verdicts);
        verdicts.clear();
      }
      case "faults" -> Samples.faults().forEach((kind, sample) -> {
        try {
          refer(Faults.class, url).fail(kind);
        } catch (Exception error) {
          outcomes.put(kind, Comparison.verdict(sample, error));
        }
      });
      case "attachments" -> {
        Map<String, Object> sent = Map.of("a:b", "汉字 \n😀", "count", 5L, "line", Samples.line(1), "list", new ArrayList<>(List.of(1L, "é")));
        sent.forEach(RpcContext.getClientAttachment()::setObjectAttachment);
        refer(Values.class, url).text(null);
        sent.forEach((key, value) -> outcomes.put(key, Comparison.verdict(value, RpcContext.getServerContext().getObjectAttachment(key))));
      }
      default -> {
        refer(Values.class, url);
        System.out.println("calling");
        IntStream.range(0, 1000).mapToObj(index -> attempt(() -> Comparison.verdict(SAMPLES.get("genericResult"), call(url, "genericResult", null))))
            .collect(Collectors.groupingBy(verdict -> verdict, Collectors.counting()))
            .forEach((verdict, count) -> outcomes.put(verdict, count.toString()));
      }
    }
    return outcomes;
  }

  private static Object call(String url, String kind, Object argument) throws Exception {
    Method method = Arrays.stream(Values.class.getMethods()).filter(each -> each.getName().equals(kind)).findFirst().get();
    return method.invoke(refer(Values.class, url), argument);
  }

  private static String attempt(Callable<String> call) {
    try {
      return call.call();
    } catch (Exception error) {
      Throwable cause = error;
      while (cause.getCause() != null) cause = cause.getCause();
      return cause.toString().substring(0, Math.min(300, cause.toString().length()));
    }
  }

  private static <T> T refer(Class<T> type, String url) {
    return type.cast(references.computeIfAbsent(type + url, key -> {
      ReferenceConfig<T> reference = new ReferenceConfig<>();
      reference.setInterface(type);
      reference.setUrl(url);
      reference.setScope("remote");
      reference.setTimeout(20_000);
      reference.setRetries(0);
      return reference.get();
    }));
  }
}
