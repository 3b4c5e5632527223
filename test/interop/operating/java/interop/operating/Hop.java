package interop.operating;

import java.util.Map;

public interface Hop {
  /** Calls the next of the URLs, which have spaces between. The last hop replies with the attachments that it got. */
  Map<String, String> relay(String urls);
}
