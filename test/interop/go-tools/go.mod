module interop/tools

go 1.25

tool (
	connectrpc.com/conformance/cmd/connectconformance
	github.com/fullstorydev/grpcurl/cmd/grpcurl
)

require (
	connectrpc.com/conformance v1.0.7
	github.com/fullstorydev/grpcurl v1.9.4
	google.golang.org/grpc v1.86.0
)
