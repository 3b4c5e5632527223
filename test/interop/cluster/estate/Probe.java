package estate;

/** Each scenario has an interface of its own that extends this one. */
public interface Probe {
  /** The provider's name. */
  String who();

  /** The same, after a pause. */
  String slow(int milliseconds);

  /** The name of the caller's application. */
  String caller();
}
