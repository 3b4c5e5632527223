package interop.estate;

import com.google.protobuf.StringValue;
import interop.api.Catalog;
import java.io.*;
import java.lang.reflect.Proxy;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.dubbo.common.URL;
import org.apache.dubbo.common.utils.*;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.metadata.definition.ServiceDefinitionBuilder;
import org.apache.dubbo.metadata.definition.model.FullServiceDefinition;
import org.apache.dubbo.metadata.report.MetadataReportFactory;
import org.apache.dubbo.metadata.report.identifier.MetadataIdentifier;
import org.apache.dubbo.registry.*;
import org.apache.dubbo.rpc.model.*;

/** Acts as the applications and the console of an estate. A line is "id command arguments"; the answer is "id JSON". */
public final class Estate {
  /** 127.0.0.1. Dubbo swaps the dotted spelling for a wildcard or for the machine's own address. */
  private static final String LOOPBACK = "2130706433";
  private static final ApplicationModel console = ApplicationModel.defaultModel();

  public static void main(String[] args) throws Exception {
    console.getApplicationConfigManager().setApplication(application("console"));
    NotesStubs.install();
    System.out.println("estate is ready");
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      Object answer;
      try {
        answer = Map.of("value", run(words[1], Arrays.copyOfRange(words, 2, words.length)));
      } catch (Throwable error) {
        answer = Map.of("error", StringUtils.toString(error));
      }
      System.out.println(words[0] + " " + JsonUtils.toJson(answer));
    }
    Runtime.getRuntime().halt(0);
  }

  private static Object run(String command, String[] args) throws Exception {
    return switch (command) {
      case "provide" -> provide(args[0], args[1], Integer.parseInt(args[2]));
      case "pick" -> refer(args[0], Catalog.class, args[1], args[2]).pick();
      case "echo" -> refer(args[0], Notes.class, args[1], args[2]).echo(StringValue.of("note")).getValue();
      case "describe" -> ServiceDefinitionBuilder.buildFullDefinition(Class.forName(args[0]));
      case "definition" -> JsonUtils.toJavaObject(stored(args[0], args[1], args[2], "provider", args[3]), FullServiceDefinition.class);
      case "consumerDefinition" -> JsonUtils.toJavaObject(stored(args[0], args[1], args[2], "consumer", args[3]), Map.class);
      case "consumers" -> consumers(args[0], args[1], args[2]);
      default -> throw new IllegalArgumentException(command);
    };
  }

  private static ApplicationConfig application(String name) {
    ApplicationConfig application = new ApplicationConfig(name);
    application.setQosEnable(false);
    return application;
  }

  /** A framework of its own, as each stands for a process. */
  private static DubboBootstrap bootstrap(String name, String registry) {
    return DubboBootstrap.newInstance(new FrameworkModel()).application(application(name)).registry(new RegistryConfig(registry));
  }

  private static String provide(String registry, String group, int port) {
    ProtocolConfig protocol = new ProtocolConfig("tri", port);
    protocol.setHost(LOOPBACK);
    ServiceConfig<Object> catalog = new ServiceConfig<>();
    catalog.setInterface(Catalog.class);
    catalog.setRef(Proxy.newProxyInstance(Estate.class.getClassLoader(), new Class<?>[] {Catalog.class}, (self, method, values) ->
        method.getName().equals("hashCode") ? (Object) 1 : method.getName().equals("equals") ? (Object) (self == values[0]) : "java"));
    ServiceConfig<Notes> notes = new ServiceConfig<>();
    notes.setInterface(Notes.class);
    notes.setRef(new NotesStubs());
    DubboBootstrap bootstrap = bootstrap("java-" + group, registry).protocol(protocol);
    for (ServiceConfig<?> service : List.of(catalog, notes)) {
      service.setGroup(group);
      bootstrap.service(service);
    }
    bootstrap.start();
    return "started";
  }

  private static <T> T refer(String registry, Class<T> type, String group, String step) {
    ReferenceConfig<T> reference = new ReferenceConfig<>();
    reference.setInterface(type);
    reference.setGroup(group);
    reference.setScope("remote");
    reference.setCheck(false);
    reference.setTimeout(20_000);
    reference.setParameters(new HashMap<>(Map.of("migration.step", step)));
    bootstrap("java-caller", registry).reference(reference).start();
    return reference.get();
  }

  private static String stored(String center, String service, String group, String side, String application) {
    URL url = URL.valueOf(center).setScopeModel(console);
    return console.getExtensionLoader(MetadataReportFactory.class).getExtension(url.getProtocol()).getMetadataReport(url)
        .getServiceDefinition(new MetadataIdentifier(service, "", group, side, application));
  }

  /** What a subscription to every service, as a console makes, is told at first. */
  private static List<Map<String, String>> consumers(String address, String service, String group) {
    URL url = URL.valueOf(address).setScopeModel(console);
    Registry registry = console.getExtensionLoader(RegistryFactory.class).getExtension(url.getProtocol()).getRegistry(url);
    URL query = URL.valueOf("admin://127.0.0.1/?interface=*&group=*&version=*&category=providers,consumers&check=false").setScopeModel(console);
    Set<URL> found = ConcurrentHashMap.newKeySet();
    registry.subscribe(query, urls -> found.addAll(urls));
    return found.stream()
        .filter(each -> each.getProtocol().equals("consumer") && service.equals(each.getServiceInterface()) && group.equals(each.getGroup()))
        .map(each -> each.getUrlParam().getParameters()).distinct().toList();
  }
}
