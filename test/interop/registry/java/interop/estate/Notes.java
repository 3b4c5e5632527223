package interop.estate;

import com.google.protobuf.StringValue;
import org.apache.dubbo.rpc.model.DubboStub;

/** The Java interface of the protobuf service notes.Notes, whose java_package is this one. */
public interface Notes extends DubboStub {
  StringValue echo(StringValue note);
}
