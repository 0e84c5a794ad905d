package fleet

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/redis/go-redis/v9"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/testkit/service"
)

const streamName = "changes"

var missed = changes.Change{Kind: changes.Missed}

func written(key string) changes.Change {
	return changes.Change{Kind: changes.Written, Bucket: "photos", Key: key}
}

func startRedis(t *testing.T) *service.Redis {
	if testing.Short() || os.Getenv("REFRACT_TEST_TOOLS") == "" {
		t.Skip("needs Redis")
	}
	return service.StartRedis(t)
}

// node records the changes that it gets. Its bookmark outlasts a restart.
type node struct {
	*Stream
	t        *testing.T
	address  string
	bookmark Bookmark
	stop     func()

	mutex   sync.Mutex
	applied []changes.Change
}

func newNode(t *testing.T, address string) *node {
	memory, err := cache.Open(cache.Config{MemoryBytes: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = memory.Close() })
	n := &node{t: t, address: address, bookmark: BookmarkIn(memory, streamName)}
	n.open()
	return n
}

func (n *node) open() {
	var err error
	n.Stream, err = NewStream(StreamConfig{
		URL: "redis://" + n.address, Name: streamName, Bookmark: n.bookmark,
		Metrics: metrics.NewFleet(prometheus.NewRegistry()), Log: slog.New(slog.DiscardHandler),
		Apply: func(c changes.Change) error {
			n.mutex.Lock()
			defer n.mutex.Unlock()
			n.applied = append(n.applied, c)
			return nil
		},
	})
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *node) start() {
	n.open()
	ctx, cancel := context.WithCancel(n.t.Context())
	var running sync.WaitGroup
	running.Go(func() { n.Run(ctx) })
	n.stop = func() {
		cancel()
		running.Wait()
	}
	n.t.Cleanup(n.stop)
}

// join starts a new node, which must first revalidate all that it has cached.
func join(t *testing.T, server *service.Redis) *node {
	n := newNode(t, server.Address)
	n.start()
	n.expect(missed)
	return n
}

// expect waits for so many changes, and compares them.
func (n *node) expect(want ...changes.Change) {
	n.t.Helper()
	var got []changes.Change
	service.Eventually(n.t, "the changes arrive", func() bool {
		n.mutex.Lock()
		defer n.mutex.Unlock()
		got, n.applied = append(got, n.applied...), nil
		return len(got) >= len(want)
	})
	if !slices.Equal(got, want) {
		n.t.Fatalf("got %v, want %v", got, want)
	}
}

func TestChangesReachOtherNodesInOrderButNotTheirSender(t *testing.T) {
	server := startRedis(t)
	a, b := join(t, server), join(t, server)
	a.Publish(written("1"))
	a.Publish(written("2"))
	b.expect(written("1"), written("2"))
	b.Publish(written("3"))
	a.expect(written("3"))
}

func TestRestartedNodeCatchesUpFromItsBookmark(t *testing.T) {
	server := startRedis(t)
	a, b := join(t, server), join(t, server)
	b.stop()
	a.Publish(written("1"))
	a.stop()
	b.start()
	b.expect(written("1"))
}

func TestNodeRevalidatesEverythingAfterAGap(t *testing.T) {
	server := startRedis(t)
	a, b := join(t, server), join(t, server)
	b.stop()
	a.Publish(written("lost"))
	a.Publish(written("kept"))
	a.stop()
	server.Client.XTrimMaxLen(t.Context(), streamName, 1)
	b.start()
	b.expect(written("kept"), missed)
}

func TestEntryOfALaterVersionRevalidatesEverything(t *testing.T) {
	server := startRedis(t)
	n := join(t, server)
	entry := []string{"v", "2", "node", "other", "kind", "written", "bucket", "photos", "key", "1"}
	server.Client.XAdd(t.Context(), &redis.XAddArgs{Stream: streamName, Values: entry})
	n.expect(missed)
}

func TestChangeDuringAnOutageIsSentAfterwards(t *testing.T) {
	server := startRedis(t)
	n := join(t, server)
	server.Kill()
	n.Publish(written("1"))
	server.Restart(t)
	service.Eventually(t, "the change is in the stream", func() bool {
		entries := server.Client.XRange(t.Context(), streamName, "-", "+").Val()
		return slices.ContainsFunc(entries, func(e redis.XMessage) bool { return e.Values["key"] == "1" })
	})
}

func TestTooManyUnsentChangesBecomeOneRevalidation(t *testing.T) {
	// The stream is not run, so it never connects.
	n := newNode(t, "redis.test")
	for range maxUnsent + 1 {
		n.Publish(written("1"))
	}
	n.Publish(written("2"))
	if want := []changes.Change{missed, written("2")}; !slices.Equal(n.unsent, want) {
		t.Errorf("%d changes are waiting", len(n.unsent))
	}
}

func TestBadURLIsRefusedWithoutItsPassword(t *testing.T) {
	if _, err := OpenRedis("redis://:hunter2@host:port"); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
