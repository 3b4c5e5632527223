package limits;

import java.io.*;
import java.util.*;
import java.util.concurrent.*;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/**
 * A provider with room for one call. Each argument is "protocol:port:limit", where the limit is executes, tps or
 * threads. `hold` prints a line when it begins, and runs until the program ends.
 */
public final class Limited {
  public interface Work {
    String hold(String label);
  }

  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  private static final String LOOPBACK = "2130706433";

  public static void main(String[] args) throws Exception {
    java.util.logging.Logger.getLogger("").setLevel(java.util.logging.Level.OFF);
    ApplicationConfig application = new ApplicationConfig("limited");
    application.setQosEnable(false);
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig("N/A"));
    for (String argument : args) {
      String[] parts = argument.split(":");
      ProtocolConfig protocol = new ProtocolConfig(parts[0], Integer.parseInt(parts[1]));
      // Dubbo 3.3 needs one of each protocol to have its name as its id.
      protocol.setId(parts[2].equals("executes") ? parts[0] : "port" + parts[1]);
      protocol.setHost(LOOPBACK);
      ServiceConfig<Work> service = new ServiceConfig<>();
      service.setId("service" + parts[1]);
      service.setInterface(Work.class);
      service.setGroup(parts[0] + "-" + parts[2]);
      service.setRef(new Implementation());
      service.setProtocol(protocol);
      if (parts[2].equals("threads")) protocol.setThreads(1);
      else service.setParameters(new HashMap<>(Map.of(parts[2], "1", "tps.interval", "3600000")));
      bootstrap.protocol(protocol).service(service);
    }
    bootstrap.start();
    System.out.println("provider is ready");
    new BufferedReader(new InputStreamReader(System.in)).readLine();
    Runtime.getRuntime().halt(0);
  }

  public static final class Implementation implements Work {
    public String hold(String label) {
      System.out.println("ran " + label);
      return new CompletableFuture<String>().join();
    }
  }
}
