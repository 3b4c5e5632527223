package everyday;

import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** Serves the order on one protocol and port, at Dubbo's defaults, until its input closes. */
public final class Provider {
  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig("orders");
    application.setQosEnable(false);
    ProtocolConfig protocol = new ProtocolConfig(args[0], Integer.parseInt(args[1]));
    protocol.setHost(System.getenv("DUBBO_IP_TO_BIND"));
    ServiceConfig<Orders> service = new ServiceConfig<>();
    service.setInterface(Orders.class);
    service.setRef(order -> order);
    service.setFilter("guard");
    DubboBootstrap.getInstance()
        .application(application)
        .registry(new RegistryConfig("N/A"))
        .protocol(protocol)
        .service(service)
        .start();
    System.out.println("provider is ready");
    System.in.read();
    Runtime.getRuntime().halt(0);
  }
}
