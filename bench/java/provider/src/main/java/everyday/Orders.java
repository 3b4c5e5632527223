package everyday;

public interface Orders {
  Order unary(Order order);
}
