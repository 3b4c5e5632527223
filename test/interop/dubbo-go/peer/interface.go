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

type catalogClient struct {
	Pick func(ctx context.Context, text string, number int64) (string, error)
}

func (*catalogClient) Reference() string { return "interop.api.Catalog" }

func checkInterface(url string) {
	catalog := &catalogClient{}
	must(must(client.NewClient(client.WithClientURL(url))).NewService(catalog, client.WithSerialization("hessian2")))
	expect("both 汉😀 1152921504606846976", must(catalog.Pick(context.Background(), "汉😀", 1<<60)))
}
