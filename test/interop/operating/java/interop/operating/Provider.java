package interop.operating;

import java.io.*;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.dubbo.common.utils.JsonUtils;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.rpc.RpcContext;

/**
 * A provider with QoS on. The arguments are the registry, the QoS port, and a "protocol:port" for each protocol.
 * A line of input is "id urls", which it calls as the first hop; the answer is "id JSON".
 */
public final class Provider implements Hop {
  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  private static final String LOOPBACK = "2130706433";
  private static final Map<String, Hop> references = new ConcurrentHashMap<>();

  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig("java-provider");
    application.setQosHost("127.0.0.1");
    application.setQosPort(Integer.parseInt(args[1]));
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig(args[0]));
    for (String arg : Arrays.copyOfRange(args, 2, args.length)) {
      ProtocolConfig protocol = new ProtocolConfig(arg.split(":")[0], Integer.parseInt(arg.split(":")[1]));
      protocol.setHost(LOOPBACK);
      bootstrap.protocol(protocol);
    }
    ServiceConfig<Hop> hop = new ServiceConfig<>();
    hop.setInterface(Hop.class);
    hop.setRef(new Provider());
    ServiceConfig<Stock> stock = new ServiceConfig<>();
    stock.setInterface(Stock.class);
    stock.setRef(() -> 1);
    stock.setGroup("a-group-that-is-long-enough-to-set-the-width-of-ls");
    stock.setVersion("2.0.0");
    bootstrap.service(hop).service(stock).start();
    System.out.println("provider is ready");

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ", 2);
      System.out.println(words[0] + " " + JsonUtils.toJson(begin(words[1])));
    }
    Runtime.getRuntime().halt(0);
  }

  private static Object begin(String urls) {
    try {
      refer(urls.split(" ")[0]);
      Map<String, Object> attachments = Map.of(
          "TX_XID", "10.0.0.9:8091:4711", "sw8", "1-dHJhY2U=-c2VnbWVudA==-0", "tenantId", "acme", "quota", 7L,
          "photo", new byte[] {1, -2}, "authorization", "Bearer secret", "cookie", "session=secret",
          "accept-language", "de", "dubbo.tag", "gray");
      attachments.forEach(RpcContext.getClientAttachment()::setObjectAttachment);
      return new Provider().relay(urls);
    } catch (RuntimeException error) {
      return Map.of("error", error.toString());
    }
  }

  @Override
  public Map<String, String> relay(String urls) {
    String[] next = (urls + " ").split(" ", 2);
    if (!urls.isEmpty()) return refer(next[0]).relay(next[1].trim());
    Map<String, String> seen = new HashMap<>();
    RpcContext.getServerAttachment().getObjectAttachments().forEach((key, value) ->
        seen.put(key, value.getClass().getSimpleName() + " " + (value instanceof byte[] bytes ? Arrays.toString(bytes) : value)));
    // Dubbo hides these from the context, but they are in the call.
    for (String key : List.of("authorization", "cookie", "accept-language", "dubbo.tag")) {
      String value = ((org.apache.dubbo.rpc.RpcServiceContext) RpcContext.getServiceContext()).getInvocation().getAttachment(key);
      if (value != null) seen.put(key, value);
    }
    return seen;
  }

  private static Hop refer(String url) {
    return references.computeIfAbsent(url, key -> {
      ReferenceConfig<Hop> reference = new ReferenceConfig<>();
      reference.setInterface(Hop.class);
      reference.setUrl(url.replace("127.0.0.1", LOOPBACK));
      reference.setScope("remote");
      reference.setTimeout(30_000);
      reference.setRetries(0);
      return reference.get();
    });
  }
}
