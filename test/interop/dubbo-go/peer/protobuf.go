package main

import (
	"context"
	"errors"
	"strings"

	"dubbo.apache.org/dubbo-go/v3/client"
	"dubbo.apache.org/dubbo-go/v3/common"
	"dubbo.apache.org/dubbo-go/v3/common/constant"
	triple "dubbo.apache.org/dubbo-go/v3/protocol/triple/triple_protocol"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

type text = wrapperspb.StringValue

type ProtoProvider struct{}

func newText() any              { return new(text) }
func sameStream(stream any) any { return stream }

var protoService = common.ServiceInfo{
	InterfaceName: "interop.api.ProtoStreams",
	ServiceType:   (*ProtoProvider)(nil),
	Methods: []common.MethodInfo{
		{Name: "Greet", Type: constant.CallUnary, ReqInitFunc: newText, MethodFunc: greet},
		{Name: "Spell", Type: constant.CallServerStream, ReqInitFunc: newText, StreamInitFunc: sameStream, MethodFunc: spell},
		{Name: "Join", Type: constant.CallClientStream, StreamInitFunc: sameStream, MethodFunc: join},
		{Name: "Shout", Type: constant.CallBidiStream, StreamInitFunc: sameStream, MethodFunc: shout},
	},
}

func greet(_ context.Context, args []any, _ any) (any, error) {
	if name := args[0].(*text).Value; name != "" {
		return triple.NewResponse(wrapperspb.String("Hi " + name)), nil
	}
	return nil, errors.New("no name")
}

func spell(_ context.Context, args []any, _ any) (any, error) {
	for _, letter := range args[0].(*text).Value {
		check(args[1].(*triple.ServerStream).Send(wrapperspb.String(string(letter))))
	}
	return nil, nil
}

func join(_ context.Context, args []any, _ any) (any, error) {
	joined := ""
	for message := new(text); args[0].(*triple.ClientStream).Receive(message); {
		joined += message.Value
	}
	return triple.NewResponse(wrapperspb.String(joined)), nil
}

func shout(_ context.Context, args []any, _ any) (any, error) {
	stream := args[0].(*triple.BidiStream)
	for message := new(text); stream.Receive(message) == nil; {
		check(stream.Send(wrapperspb.String(strings.ToUpper(message.Value))))
	}
	return nil, nil
}

func checkProtobuf(url string) {
	ctx := context.Background()
	info := &client.ClientInfo{InterfaceName: protoService.InterfaceName, MethodNames: []string{"Greet", "Spell", "Join", "Shout"}}
	connection := must(must(client.NewClient(client.WithClientURL(url))).DialWithInfo(info.InterfaceName, info))
	reply := new(text)

	check(connection.CallUnary(ctx, []any{wrapperspb.String("Ada")}, reply, "Greet"))
	expect("Hi Ada", reply.Value)

	spelled := ""
	letters := must(connection.CallServerStream(ctx, wrapperspb.String("ab"), "Spell")).(*triple.ServerStreamForClient)
	for letters.Receive(reply) {
		spelled += reply.Value + ","
	}
	check(letters.Err())
	expect("a,b,", spelled)

	parts := must(connection.CallClientStream(ctx, "Join")).(*triple.ClientStreamForClient)
	check(parts.Send(wrapperspb.String("a")))
	check(parts.Send(wrapperspb.String("b")))
	check(parts.CloseAndReceive(triple.NewResponse(reply)))
	expect("ab", reply.Value)

	chat := must(connection.CallBidiStream(ctx, "Shout")).(*triple.BidiStreamForClient)
	for _, word := range []string{"a", "b"} {
		check(chat.Send(wrapperspb.String(word)))
		check(chat.Receive(reply))
		expect(strings.ToUpper(word), reply.Value)
	}
	check(chat.CloseRequest())
}

// Ping is here because dubbo-go exports no type without a method, though protoService lists the real ones.
func (*ProtoProvider) Ping(_ context.Context, message *text) (*text, error) { return message, nil }
