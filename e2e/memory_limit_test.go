package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/service"
)

var cgroup = flag.String("cgroup", "", "an empty cgroup with a memory limit, in which to load a server's defaults")

func TestDefaultsStayWithinAMemoryLimit(t *testing.T) {
	if *cgroup == "" {
		t.Skip("needs -cgroup")
	}
	const clients, idleConnections, copies, duration = 32, 10_000, 40, time.Minute
	dir := t.TempDir()
	var names []string
	for _, f := range append(corpus.Files(t, "photos"), corpus.Files(t, "formats")...) {
		file := service.WriteFile(t, dir, "files/"+f.Name, f.Bytes(t))
		for n := range copies {
			names = append(names, fmt.Sprint("files/", n, "-", f.Name))
			if err := os.Link(file, filepath.Join(dir, names[len(names)-1])); err != nil {
				t.Fatal(err)
			}
		}
	}
	// GOMAXPROCS simulates a large host that sets no CPU limit.
	s := &server{t: t, Process: service.Start(t, []string{"GOMAXPROCS=32"},
		"sh", "-c", `echo $$ > "$0/cgroup.procs" && exec "$@"`, *cgroup, binary, "serve", "--origin", dir,
		"--public", "files", "--cache-dir", t.TempDir(), "--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0")}
	s.awaitListening()
	s.awaitLog("memory budget")

	queries := []string{
		"", "w=200&h=200&format=webp", "w=400", "w=800&format=avif", "w=1280&format=webp",
		"w=1920", "w=1200&rotation=7",
	}
	counts := &soak{counts: map[string]int{}}
	var load sync.WaitGroup
	for client := range uint64(clients) {
		load.Go(func() {
			random := rand.New(rand.NewPCG(client, 0))
			for end := time.Now().Add(duration); time.Now().Before(end); {
				response, err := s.try(names[random.IntN(len(names))] + "?" + queries[random.IntN(len(queries))])
				counts.count(fmt.Sprint(response.Status))
				if err != nil || response.Status == http.StatusInternalServerError {
					t.Errorf("got %s, %v", response.Body, err)
					return
				}
			}
		})
	}
	// The connections arrive when the memory cache is full.
	time.Sleep(duration / 2)
	for range idleConnections {
		conn, err := service.IdleConnection(t.Context(), s.url, "/img/"+names[0]+"?w=10")
		if err != nil {
			t.Error(err)
			break
		}
		t.Cleanup(func() { _ = conn.Close() })
	}
	load.Wait()
	s.expectMetric(`refract_worker_restarts_total{reason="crash"}`, 0)
	t.Logf("answers by status: %v\n%s", counts.counts, s.Log())
}
