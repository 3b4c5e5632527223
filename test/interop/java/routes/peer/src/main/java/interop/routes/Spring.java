package interop.routes;

import java.util.*;
import org.springframework.web.bind.annotation.*;

@RequestMapping("/spring")
public interface Spring extends Base {
  @Override
  String redeclared(long key);

  @GetMapping("/books/{id}")
  String find(@PathVariable("id") long key, @RequestParam(name = "q", defaultValue = "all") String query,
      @RequestHeader(value = "X-Shop", required = false) String shop);

  @PostMapping({"/books", "shelf"})
  Book save(@RequestBody Book book);

  @RequestMapping(path = "/tags", method = {RequestMethod.GET, RequestMethod.PUT})
  String tags(@RequestParam List<String> tag, @RequestParam int limit);

  @GetMapping("/search")
  Book search(Book example);

  @DeleteMapping("/isbn/{code:\\d+}")
  String remove(@PathVariable String code, @CookieValue("session") String session);

  @GetMapping
  String unnamed(String word);

  @PostMapping("/text")
  String text(@RequestBody String text);

  @GetMapping(path = "/beta", headers = "X-Beta")
  default String beta() { return ""; }

  @GetMapping(path = "/xml", produces = "application/xml")
  default String xml() { return ""; }

  @GetMapping("/files/{name}.{extension}")
  default String file(@PathVariable String name, @PathVariable String extension) { return ""; }

  @PostMapping("/created")
  @ResponseStatus(org.springframework.http.HttpStatus.CREATED)
  default String created() { return ""; }

  @GetMapping("/matrix/{id}")
  String matrix(@MatrixVariable String colour);
}
