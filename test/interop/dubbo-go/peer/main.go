// A dubbo-go provider on the port given as its argument, and a consumer that runs one check per line of input.
package main

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"dubbo.apache.org/dubbo-go/v3/global"
	_ "dubbo.apache.org/dubbo-go/v3/imports"
	"dubbo.apache.org/dubbo-go/v3/protocol"
	"dubbo.apache.org/dubbo-go/v3/server"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func main() {
	port := must(strconv.Atoi(os.Args[1]))
	// With local metadata, dubbo-go opens a second port on every interface.
	application := global.DefaultApplicationConfig()
	application.MetadataType = "remote"
	provider := must(server.NewServer(server.SetServerApplication(application), server.WithServerProtocol(protocol.WithTriple(), protocol.WithIp("127.0.0.1"), protocol.WithPort(port))))
	check(provider.Register(&ProtoProvider{}, &protoService))
	check(provider.RegisterService(&Catalog{}, server.WithSerialization("hessian2")))
	go func() { check(provider.Serve()) }()
	for {
		if connection, err := net.Dial("tcp", "127.0.0.1:"+os.Args[1]); err == nil {
			connection.Close()
			break
		}
		time.Sleep(20 * time.Millisecond)
	}
	// The port opens with the first service, a moment before the second is exported.
	time.Sleep(300 * time.Millisecond)
	fmt.Println("peer is ready")

	checks := map[string]func(url string){"protobuf": checkProtobuf, "interface": checkInterface}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		words := strings.Fields(lines.Text())
		fmt.Println(words[0], outcomeOf(func() { checks[words[1]](words[2]) }))
	}
}

func outcomeOf(run func()) (outcome string) {
	defer func() {
		if failure := recover(); failure != nil {
			outcome = fmt.Sprint("failed: ", failure)
		}
	}()
	run()
	return "passed"
}

func expect(expected, actual string) {
	if expected != actual {
		panic(fmt.Sprintf("expected %q, got %q", expected, actual))
	}
}
