package interop.governance;

/** Each method answers with the name of the provider that was reached. */
public interface Places {
  String find(String user);

  String save(String user, int amount);

  String slow();

  String steady();
}
