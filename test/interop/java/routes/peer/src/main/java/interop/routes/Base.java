package interop.routes;

import org.springframework.web.bind.annotation.*;

public interface Base {
  @GetMapping("/inherited/{*rest}")
  String inherited(@PathVariable String rest);

  @GetMapping("/redeclared/{key}")
  String redeclared(@PathVariable long key);
}
