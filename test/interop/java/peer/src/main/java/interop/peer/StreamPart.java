package interop.peer;

import static interop.peer.Peer.expect;
import static interop.peer.Peer.refer;

import com.google.protobuf.StringValue;
import interop.api.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.*;
import org.apache.dubbo.common.stream.StreamObserver;

final class StreamPart implements Peer.Part {
  @Override
  public void install(Map<Class<?>, Object> services, Map<String, Peer.Check> checks) {
    services.put(Streams.class, new InterfaceProvider());
    services.put(ProtoStreams.class, new ProtoProvider());
    checks.put("streams", url -> {
      Streams streams = refer(Streams.class, url);
      expect(List.of("a", "b"), StreamPart.<String>collect(out -> streams.spell("ab", out)));
      expect(List.of((1L << 60) + 5), StreamPart.<Long>collect(out -> send(streams.sum(out), List.of(1L << 60, 5L))));
      expect("[Item(1,PEN,null)]", StreamPart.<Item>collect(out -> send(streams.rename(out), List.of(Item.of(1, "pen")))).toString());
    });
    checks.put("protobuf", url -> {
      ProtoStreams proto = refer(ProtoStreams.class, url);
      expect(texts("Hi Ada"), List.of(proto.greet(StringValue.of("Ada"))));
      expect(texts("a", "b"), StreamPart.<StringValue>collect(out -> proto.spell(StringValue.of("ab"), out)));
      expect(texts("ab"), StreamPart.<StringValue>collect(out -> send(proto.join(out), texts("a", "b"))));
      expect(texts("A", "B"), StreamPart.<StringValue>collect(out -> send(proto.shout(out), texts("a", "b"))));
    });
  }

  private static List<StringValue> texts(String... texts) {
    return Arrays.stream(texts).map(StringValue::of).toList();
  }

  private static <T> void send(StreamObserver<T> stream, List<T> messages) {
    messages.forEach(stream::onNext);
    stream.onCompleted();
  }

  private static <T> List<T> collect(Consumer<StreamObserver<T>> call) throws Exception {
    List<T> received = new ArrayList<>();
    CompletableFuture<List<T>> done = new CompletableFuture<>();
    call.accept(observer(received::add, done::completeExceptionally, () -> done.complete(received)));
    return done.get(20, TimeUnit.SECONDS);
  }

  private static <T> StreamObserver<T> observer(Consumer<T> next, Consumer<Throwable> failed, Runnable completed) {
    return new StreamObserver<>() {
      public void onNext(T message) { next.accept(message); }

      public void onError(Throwable error) { failed.accept(error); }

      public void onCompleted() { completed.run(); }
    };
  }

  private static <T> StreamObserver<T> reducing(StreamObserver<T> out, BinaryOperator<T> combine) {
    List<T> received = new ArrayList<>();
    return observer(received::add, out::onError, () -> send(out, List.of(received.stream().reduce(combine).get())));
  }

  private static <T> StreamObserver<T> mapping(StreamObserver<T> out, UnaryOperator<T> change) {
    return observer(message -> out.onNext(change.apply(message)), out::onError, out::onCompleted);
  }

  public static final class InterfaceProvider implements Streams {
    public void spell(String word, StreamObserver<String> letters) { send(letters, List.of(word.split(""))); }

    public StreamObserver<Long> sum(StreamObserver<Long> total) { return reducing(total, Long::sum); }

    public StreamObserver<Item> rename(StreamObserver<Item> renamed) {
      return mapping(renamed, item -> Item.of(item.id, item.name.toUpperCase()));
    }
  }

  public static final class ProtoProvider implements ProtoStreams {
    public StringValue greet(StringValue name) { return StringValue.of("Hi " + name.getValue()); }

    public void spell(StringValue word, StreamObserver<StringValue> letters) { send(letters, texts(word.getValue().split(""))); }

    public StreamObserver<StringValue> join(StreamObserver<StringValue> joined) {
      return reducing(joined, (first, second) -> StringValue.of(first.getValue() + second.getValue()));
    }

    public StreamObserver<StringValue> shout(StreamObserver<StringValue> shouted) {
      return mapping(shouted, text -> StringValue.of(text.getValue().toUpperCase()));
    }
  }
}
