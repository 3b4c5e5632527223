package interop.signer;

import com.alibaba.nacos.api.NacosFactory;
import com.alibaba.nacos.api.config.ConfigService;
import com.alibaba.nacos.api.config.listener.AbstractListener;
import com.alibaba.nacos.api.naming.NamingService;
import com.alibaba.nacos.client.auth.ram.identify.StsConfig;
import java.util.Properties;

/** Makes one request of each kind with Nacos's client, whose properties are the arguments. Runs until it is killed. */
public class Signer {
  public static void main(String[] args) throws Exception {
    Properties properties = new Properties();
    for (String argument : args) properties.put(argument.split("=")[0], argument.split("=", 2)[1]);
    // Given as text, temporary keys are not fetched from anywhere.
    StsConfig.getInstance().setSecurityCredentials(properties.getProperty("temporaryKeys"));

    NamingService naming = NacosFactory.createNamingService(properties);
    naming.registerInstance("providers:a.Users::", "shop", "127.0.0.1", 50051);
    naming.getAllInstances("café", "shop");
    naming.getServicesOfServer(1, 10, "shop");

    ConfigService config = NacosFactory.createConfigService(properties);
    config.publishConfig("a.Users", "mapping", "users");
    config.getConfig("a.Users", "mapping", 30_000);
    config.addListener("users.tag-router", "dubbo", new AbstractListener() {
      @Override
      public void receiveConfigInfo(String text) {}
    });
    Thread.currentThread().join();
  }
}
