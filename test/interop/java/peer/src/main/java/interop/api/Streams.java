package interop.api;

import org.apache.dubbo.common.stream.StreamObserver;

public interface Streams {
  void spell(String word, StreamObserver<String> letters);

  StreamObserver<Long> sum(StreamObserver<Long> total);

  StreamObserver<Item> rename(StreamObserver<Item> renamed);
}
