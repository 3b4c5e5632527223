package interop.peer;

import interop.api.Flow;
import java.util.Map;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.dubbo.common.stream.*;

final class FlowPart implements Peer.Part {
  private static ClientCallStreamObserver<String> reading;
  private static final Semaphore received = new Semaphore(0);

  @Override
  public void install(Map<Class<?>, Object> services, Map<String, Peer.Check> checks) {
    services.put(Flow.class, new Provider());
    checks.put("read-five", url -> {
      Peer.refer(Flow.class, url).flood("", new ClientResponseObserver<String, byte[]>() {
        public void beforeStart(ClientCallStreamObserver<String> call) {
          reading = call;
          call.disableAutoRequestWithInitial(5);
        }

        public void onNext(byte[] chunk) { received.release(); }

        public void onError(Throwable error) { error.printStackTrace(); }

        public void onCompleted() {}
      });
      Peer.expect(true, received.tryAcquire(5, 20, TimeUnit.SECONDS));
    });
    checks.put("read-more", url -> {
      reading.request(2000);
      // 3.3.7 does not flush the WINDOW_UPDATE for a full window until something else happens on the connection.
      for (int tries = 0; !received.tryAcquire(2000, 100, TimeUnit.MILLISECONDS); tries++) {
        if (tries == 300) Peer.expect(2000, received.availablePermits());
        Peer.refer(Flow.class, url).produced();
      }
    });
  }

  public static final class Provider implements Flow {
    private static final int LIMIT = 20_000;
    private final AtomicInteger produced = new AtomicInteger();

    public void flood(String ignored, StreamObserver<byte[]> chunks) {
      ServerCallStreamObserver<byte[]> call = (ServerCallStreamObserver<byte[]>) chunks;
      Runnable fill = () -> {
        synchronized (call) {
          while (call.isReady() && produced.get() < LIMIT) {
            produced.incrementAndGet();
            call.onNext(new byte[16 * 1024]);
          }
        }
      };
      call.setOnReadyHandler(fill);
      fill.run();
    }

    public int produced() { return produced.get(); }
  }
}
