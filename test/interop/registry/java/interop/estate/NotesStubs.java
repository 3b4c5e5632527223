package interop.estate;

import com.google.protobuf.StringValue;
import java.util.*;
import org.apache.dubbo.common.URL;
import org.apache.dubbo.common.stream.StreamObserver;
import org.apache.dubbo.rpc.*;
import org.apache.dubbo.rpc.model.*;
import org.apache.dubbo.rpc.stub.*;

/** Both sides of Notes on Dubbo's native stub API, which is what generated code uses. */
final class NotesStubs implements Notes, ServerService<Notes> {
  private static final String PROTO_NAME = "notes.Notes";
  private static final StubServiceDescriptor SERVICE = new StubServiceDescriptor(PROTO_NAME, Notes.class);
  private static final StubMethodDescriptor ECHO = new StubMethodDescriptor(
      "echo", StringValue.class, StringValue.class, MethodDescriptor.RpcType.UNARY,
      note -> ((StringValue) note).toByteArray(), note -> ((StringValue) note).toByteArray(),
      StringValue::parseFrom, StringValue::parseFrom);

  static void install() {
    SERVICE.addMethod(ECHO);
    for (String name : List.of(PROTO_NAME, Notes.class.getName())) {
      StubSuppliers.addDescriptor(name, SERVICE);
      StubSuppliers.addSupplier(name, invoker -> (Notes) note -> StubInvocationUtil.unaryCall(invoker, ECHO, note));
    }
  }

  @Override
  public StringValue echo(StringValue note) {
    return note;
  }

  @Override
  public Invoker<Notes> getInvoker(URL url) {
    url.getOrDefaultFrameworkModel().getDefaultExtension(PathResolver.class).addNativeStub("/" + PROTO_NAME + "/echo");
    StubMethodHandler<?, ?> handler = new UnaryStubMethodHandler<>((StringValue note, StreamObserver<StringValue> replies) -> {
      replies.onNext(echo(note));
      replies.onCompleted();
    });
    return new StubInvoker<>(this, url, Notes.class, Map.of("echo", handler));
  }

  @Override
  public ServiceDescriptor getServiceDescriptor() {
    return SERVICE;
  }
}
