package estate;

import java.lang.reflect.*;
import java.util.*;

/** Dubbo's configuration by reflection, so that one program runs on 2.6's packages and on Apache's. */
final class Beans {
  static final boolean IS_APACHE = Beans.class.getResource("/org/apache/dubbo/config/ServiceConfig.class") != null;

  static Class<?> type(String name) throws Exception {
    return Class.forName((IS_APACHE ? "org.apache.dubbo." : "com.alibaba.dubbo.") + name);
  }

  /**
   * A key names a setter. "parameters.x" is a free parameter, "method.slow.x" a setter of that method's configuration
   * and "provider.x" one of the provider's defaults.
   */
  static Object config(String kind, Map<String, String> settings) throws Exception {
    Object bean = type("config." + kind + "Config").getConstructor().newInstance();
    for (var setting : settings.entrySet()) {
      String key = setting.getKey();
      if (!key.contains(".")) call(bean, "set" + key.substring(0, 1).toUpperCase() + key.substring(1), setting.getValue());
    }
    Map<String, String> parameters = under("parameters.", settings);
    if (!parameters.isEmpty()) call(bean, "setParameters", parameters);
    Map<String, String> defaults = under("provider.", settings);
    // Otherwise it would be every service's.
    if (!defaults.isEmpty() && defaults.put("default", "false") == null) call(bean, "setProvider", config("Provider", defaults));
    List<Object> methods = new ArrayList<>();
    for (Method method : Probe.class.getMethods()) {
      Map<String, String> own = under("method." + method.getName() + ".", settings);
      if (!own.isEmpty() && own.put("name", method.getName()) == null) methods.add(config("Method", own));
    }
    if (!methods.isEmpty()) call(bean, "setMethods", methods);
    return bean;
  }

  /** Calls a method of a bean, or a static one of a class. Text becomes a number or a flag where the method needs one. */
  static Object call(Object bean, String name, Object... argument) throws Exception {
    Method[] methods = (bean instanceof Class<?> type ? type : bean.getClass()).getMethods();
    for (boolean converts : new boolean[] {false, true}) {
      for (Method method : methods) {
        if (!method.getName().equals(name) || method.getParameterCount() != argument.length) continue;
        if (argument.length == 0) return method.invoke(bean);
        Class<?> wanted = method.getParameterTypes()[0];
        if (wanted.isInstance(argument[0])) return method.invoke(bean, argument);
        if (converts && wanted == Integer.class) return method.invoke(bean, Integer.valueOf((String) argument[0]));
        if (converts && wanted == Boolean.class) return method.invoke(bean, Boolean.valueOf((String) argument[0]));
      }
    }
    throw new NoSuchMethodException(bean.getClass().getName() + "." + name);
  }

  private static Map<String, String> under(String prefix, Map<String, String> settings) {
    Map<String, String> found = new HashMap<>();
    settings.forEach((key, value) -> {
      if (key.startsWith(prefix)) found.put(key.substring(prefix.length()), value);
    });
    return found;
  }
}
