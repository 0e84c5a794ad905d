package e2e

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

func TestTusClient(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		startTus(t, origin, "--graphql-bucket", "stock").runNode("tus.test.js")
	})
}

func TestTusClientInABrowser(t *testing.T) {
	t.Parallel()
	startTus(t, t.TempDir()).runNode("tus-browser.test.js")
}

// The second server has a cache folder of its own, so it shares nothing with the first but the origin.
func TestTusClientResumesThroughAnotherNodeAfterAKill(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		addressFile := "ADDRESS_FILE=" + filepath.Join(t.TempDir(), "address")
		first := startTus(t, origin)
		first.runNode("tus-crash.test.js", addressFile, fmt.Sprint("SERVER_PID=", first.Process.Process.Pid))
		service.Eventually(t, "the first server is dead", first.Exited)
		startSecured(t, origin, policies).runNode("tus-crash.test.js", addressFile)
	})
}
