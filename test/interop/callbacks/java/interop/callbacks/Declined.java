package interop.callbacks;

public class Declined extends Exception {
  public Declined(String message) {
    super(message);
  }
}
