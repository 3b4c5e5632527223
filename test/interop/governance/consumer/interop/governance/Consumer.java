package interop.governance;

import java.io.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.rpc.RpcContext;
import org.apache.dubbo.rpc.RpcException;

/**
 * A consumer that reports which providers its calls reach. A line of input is an id and a command, parted by spaces:
 * "refer name version key=value…", "steady name", "losses", or "call name count method user amount key=value…".
 */
public final class Consumer {
  private static final Map<String, Places> references = new HashMap<>();
  private static final Queue<String> losses = new ConcurrentLinkedQueue<>();
  private static final AtomicInteger steadyCalls = new AtomicInteger();

  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig(args[1]);
    application.setQosEnable(false);
    DubboBootstrap.getInstance().application(application).registry(new RegistryConfig(args[0])).start();
    System.out.println("consumer is ready");

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      System.out.println(words[0] + " " + run(words));
    }
    Runtime.getRuntime().halt(0);
  }

  private static String run(String[] words) {
    switch (words[1]) {
      case "refer":
        references.put(words[2], refer(words[3], pairs(words, 4)));
        return "done";
      case "steady":
        Places places = references.get(words[2]);
        Executors.newSingleThreadScheduledExecutor().scheduleWithFixedDelay(() -> steady(places), 0, 20, TimeUnit.MILLISECONDS);
        return "done";
      case "losses":
        return steadyCalls + " " + losses;
      default:
        List<String> reached = new ArrayList<>();
        for (int count = Integer.parseInt(words[3]); count > 0; count--) reached.add(call(words));
        return String.join(",", reached);
    }
  }

  private static Places refer(String version, Map<String, String> parameters) {
    ReferenceConfig<Places> reference = new ReferenceConfig<>();
    reference.setInterface(Places.class);
    reference.setVersion(version);
    reference.setParameters(parameters);
    reference.setCheck(false);
    // So that a few calls show every provider that the rules allow.
    reference.setLoadbalance("roundrobin");
    reference.setTimeout(20_000);
    return reference.get();
  }

  private static void steady(Places places) {
    try {
      places.steady();
      steadyCalls.incrementAndGet();
    } catch (RuntimeException error) {
      losses.add(error.toString().replace('\n', ' '));
    }
  }

  private static String call(String[] words) {
    Places places = references.get(words[2]);
    pairs(words, 7).forEach(RpcContext.getContext()::setAttachment);
    try {
      if (words[4].equals("find")) return places.find(words[5]);
      return words[4].equals("save") ? places.save(words[5], Integer.parseInt(words[6])) : places.slow();
    } catch (RpcException error) {
      if (error.isTimeout()) return "timeout";
      return error.getMessage().contains("No provider available") ? "none" : error.toString().replaceAll("[,\n]", " ");
    } finally {
      RpcContext.getContext().clearAttachments();
    }
  }

  private static Map<String, String> pairs(String[] words, int from) {
    Map<String, String> pairs = new HashMap<>();
    for (int index = from; index < words.length; index++) pairs.put(words[index].split("=")[0], words[index].split("=")[1]);
    return pairs;
  }
}
