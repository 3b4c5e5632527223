package com.alibaba.nacos;

import com.alibaba.nacos.core.code.ControllerMethodsCache;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.boot.web.servlet.ServletComponentScan;
import org.springframework.scheduling.annotation.EnableScheduling;

/** Starts Nacos's modules, which Spring finds because they lie under this package. */
@SpringBootApplication
@ServletComponentScan
@EnableScheduling
public class Server {
  /** Nacos serves only the HTTP routes that it has been told of, which is otherwise the job of its console. */
  Server(ControllerMethodsCache routes) {
    for (String module : new String[] {"core.controller", "naming.controllers", "config.server.controller"}) {
      routes.initClassMethod("com.alibaba.nacos." + module);
    }
  }

  public static void main(String[] args) {
    SpringApplication.run(Server.class, args);
  }
}
