package interop.consumer;

import interop.api.*;
import java.io.*;
import java.util.*;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.rpc.RpcContext;
import org.apache.dubbo.rpc.cluster.ClusterInvoker;

/** For each line "group migrationStep protocol", where the protocol may be "any", this consumer prints the protocols that it found that group under, and what its calls gave. */
public final class Consumer {
  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig("consumer");
    application.setQosEnable(false);
    DubboBootstrap.getInstance().application(application).registry(new RegistryConfig(args[0])).start();
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      try {
        System.out.println(line + " saw " + observe(words[0], words[1], words[2]));
      } catch (Throwable error) {
        System.out.println(line + " saw " + error.toString().replace('\n', ' '));
      }
    }
    Runtime.getRuntime().halt(0);
  }

  private static String observe(String group, String step, String protocol) {
    ReferenceConfig<Catalog> reference = new ReferenceConfig<>();
    reference.setInterface(Catalog.class);
    reference.setGroup(group);
    if (!protocol.equals("any")) reference.setProtocol(protocol);
    reference.setTimeout(20_000);
    reference.setLoadbalance("roundrobin");
    reference.setParameters(new HashMap<>(Map.of("migration.step", step)));
    Catalog catalog = reference.get();
    Set<String> seen = new TreeSet<>();
    for (int call = 0; call < 4; call++) {
      RpcContext.getClientAttachment().setAttachment("traceId", "杭州");
      seen.add(catalog.trace());
      try {
        catalog.order("declared");
      } catch (Exception error) {
        seen.add(error instanceof OutOfStock declared ? "OutOfStock " + declared.missing : error.getClass().getName());
      }
    }
    ClusterInvoker<?> cluster = (ClusterInvoker<?>) reference.getInvoker();
    RpcContext.getServiceContext().setConsumerUrl(cluster.getUrl());
    return cluster.getDirectory().getAllInvokers().stream().map(each -> each.getUrl().getProtocol()).sorted().toList() + " " + seen;
  }
}
