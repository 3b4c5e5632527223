package interop.api;

import com.google.protobuf.StringValue;
import org.apache.dubbo.common.stream.StreamObserver;

/** Protobuf parameters make Dubbo send plain protobuf, without the wrapper. */
public interface ProtoStreams {
  StringValue greet(StringValue name);

  void spell(StringValue word, StreamObserver<StringValue> letters);

  StreamObserver<StringValue> join(StreamObserver<StringValue> joined);

  StreamObserver<StringValue> shout(StreamObserver<StringValue> shouted);
}
