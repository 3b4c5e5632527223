package com.alibaba.nacos;

import com.alibaba.nacos.plugin.auth.exception.AccessException;
import org.springframework.core.Ordered;
import org.springframework.core.annotation.Order;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.ControllerAdvice;
import org.springframework.web.bind.annotation.ExceptionHandler;

/** Gives a refused login its HTTP status, which is otherwise the job of Nacos's console. */
@ControllerAdvice
@Order(Ordered.HIGHEST_PRECEDENCE)
public class Refusals {
  @ExceptionHandler
  ResponseEntity<String> refuse(AccessException refusal) {
    return ResponseEntity.status(403).body(refusal.getErrMsg());
  }
}
