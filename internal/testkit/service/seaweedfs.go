package service

import (
	"fmt"
	"net"
	"strings"
	"testing"
)

// startSeaweedFS returns the address of an empty S3 service that has the credentials of a test's MinIO.
func startSeaweedFS(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	const identities = `{"identities": [{"name": "test", "actions": ["Admin", "Read", "List", "Write"],
		"credentials": [{"accessKey": %q, "secretKey": %q}]}]}`
	args := []string{
		"server", "-s3", "-ip=127.0.0.1", "-dir=" + dir,
		"-s3.config=" + WriteFile(t, dir, "s3.json", fmt.Appendf(nil, identities, AccessKey, SecretKey)),
		"-master.telemetry=false", "-master.volumeSizeLimitMB=64", "-volume.max=200", "-volume.preStopSeconds=0",
		"-s3.port.iceberg=0", "-s3.port.lance=0",
	}
	var address string
	for part := range strings.FieldsSeq("master volume filer s3") {
		address = FreeAddress(t)
		_, port, _ := net.SplitHostPort(address)
		_, grpcPort, _ := net.SplitHostPort(FreeAddress(t))
		args = append(args, "-"+part+".port="+port, "-"+part+".port.grpc="+grpcPort)
	}
	startTool(t, nil, "weed", args...).AwaitHTTP(t, "http://"+address+"/healthz")
	return address
}
