package interop.values.api;

public interface Faults extends java.util.function.Function<Long, Shapes.Line> {
  void fail(String kind) throws Shapes.Refusal, Shapes.Complaint, Shapes.Conflict, Shapes.Objection;
}
