package everyday;

import java.util.concurrent.atomic.LongAdder;
import org.apache.dubbo.rpc.*;

/** Does the work of the Nest application's guard and interceptor. */
public class GuardFilter implements Filter, Filter.Listener {
  private static final String AUTHORIZATION = System.getProperty("authorization");
  private final LongAdder replies = new LongAdder();

  @Override
  public Result invoke(Invoker<?> invoker, Invocation invocation) {
    if (!AUTHORIZATION.equals(invocation.getAttachment("authorization"))) throw new RpcException("Forbidden");
    return invoker.invoke(invocation);
  }

  @Override
  public void onResponse(Result result, Invoker<?> invoker, Invocation invocation) {
    replies.increment();
  }

  @Override
  public void onError(Throwable error, Invoker<?> invoker, Invocation invocation) {}
}
