package main

import (
	"context"
	"fmt"

	"dubbo.apache.org/dubbo-go/v3/client"
)

// Catalog has no schema, so dubbo-go serves it in wrapper mode.
type Catalog struct{}

func (*Catalog) Reference() string { return "interop.api.Catalog" }

func (*Catalog) Pick(_ context.Context, text string, number int64) (string, error) {
	return fmt.Sprint("both ", text, " ", number), nil
}

func checkInterface(url string) {
	info := &client.ClientInfo{InterfaceName: "interop.api.Catalog", MethodNames: []string{"Pick"}}
	connection := must(must(client.NewClient(client.WithClientURL(url))).DialWithInfo(info.InterfaceName, info, client.WithSerialization("hessian2")))
	var reply string
	check(connection.CallUnary(context.Background(), []any{"汉😀", int64(1 << 60)}, &reply, "Pick"))
	expect("both 汉😀 1152921504606846976", reply)
}
