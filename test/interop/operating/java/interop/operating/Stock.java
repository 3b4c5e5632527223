package interop.operating;

public interface Stock {
  int count();
}
