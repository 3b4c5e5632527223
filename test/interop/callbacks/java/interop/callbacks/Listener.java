package interop.callbacks;

public interface Listener {
  void changed(String text);

  long offer(Quote quote, int count) throws Declined;
}
