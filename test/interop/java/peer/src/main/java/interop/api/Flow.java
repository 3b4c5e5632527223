package interop.api;

import org.apache.dubbo.common.stream.StreamObserver;

public interface Flow {
  /** Sends 16 KiB messages for as long as the caller has window. */
  void flood(String ignored, StreamObserver<byte[]> chunks);

  int produced();
}
