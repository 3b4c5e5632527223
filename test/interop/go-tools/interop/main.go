// grpc-go's interop server and client cases, on loopback only: "schema FILE", "serve", or "run ADDRESS CASE".
package main

import (
	"context"
	"fmt"
	"net"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/interop"
	testing "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	switch os.Args[1] {
	case "schema":
		set := &descriptorpb.FileDescriptorSet{File: []*descriptorpb.FileDescriptorProto{
			protodesc.ToFileDescriptorProto(testing.File_grpc_testing_empty_proto),
			protodesc.ToFileDescriptorProto(testing.File_grpc_testing_messages_proto),
			protodesc.ToFileDescriptorProto(testing.File_grpc_testing_test_proto),
		}}
		must(0, os.WriteFile(os.Args[2], must(proto.Marshal(set)), 0o644))
	case "serve":
		listener, server := must(net.Listen("tcp", "127.0.0.1:0")), grpc.NewServer()
		testing.RegisterTestServiceServer(server, interop.NewTestServer())
		fmt.Println("listening on", listener.Addr())
		must(0, server.Serve(listener))
	case "run":
		run(must(grpc.NewClient(os.Args[2], grpc.WithTransportCredentials(insecure.NewCredentials()))), os.Args[3])
	}
}

// Each case ends the process if it fails.
func run(connection *grpc.ClientConn, name string) {
	ctx, client := context.Background(), testing.NewTestServiceClient(connection)
	switch name {
	case "unimplemented_method":
		interop.DoUnimplementedMethod(ctx, connection)
	case "unimplemented_service":
		interop.DoUnimplementedService(ctx, testing.NewUnimplementedServiceClient(connection))
	default:
		map[string]func(context.Context, testing.TestServiceClient, ...grpc.CallOption){
			"empty_unary":                 interop.DoEmptyUnaryCall,
			"large_unary":                 interop.DoLargeUnaryCall,
			"client_streaming":            interop.DoClientStreaming,
			"server_streaming":            interop.DoServerStreaming,
			"ping_pong":                   interop.DoPingPong,
			"empty_stream":                interop.DoEmptyStream,
			"custom_metadata":             interop.DoCustomMetadata,
			"status_code_and_message":     interop.DoStatusCodeAndMessage,
			"special_status_message":      interop.DoSpecialStatusMessage,
			"cancel_after_begin":          interop.DoCancelAfterBegin,
			"cancel_after_first_response": interop.DoCancelAfterFirstResponse,
			"timeout_on_sleeping_server":  interop.DoTimeoutOnSleepingServer,
		}[name](ctx, client)
	}
	fmt.Println("passed")
}
