package cache

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/iotest"
	"time"

	"go.uber.org/goleak"

	"github.com/refract/refract/internal/testkit/service"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// start returns a cache and a function that closes it before the test's end does.
func start(t *testing.T, config Config) (*Cache, func()) {
	t.Helper()
	config.Log = slog.New(slog.DiscardHandler)
	c, err := Open(config)
	if err != nil {
		t.Fatal(err)
	}
	stop := sync.OnceFunc(func() { _ = c.Close() })
	t.Cleanup(stop)
	return c, stop
}

func bothTiers(t *testing.T) Config {
	return Config{MemoryBytes: 1 << 20, DiskBytes: 64 << 20, Dir: t.TempDir()}
}

func now(label string) Info { return Info{Label: label, Born: time.Now(), Meta: "meta of " + label} }

func put(c *Cache, label string, size int) { c.Put(NewKey(label), now(label), content(label, size)) }

func content(label string, size int) []byte { return bytes.Repeat([]byte(label), size)[:size:size] }

// expect checks where an entry is found, "" for nowhere, and what it holds.
func expect(t *testing.T, c *Cache, label string, want Tier) {
	t.Helper()
	e, tier := c.Get(NewKey(label))
	if tier != want {
		t.Fatalf("%s is in %q, want %q", label, tier, want)
	}
	if e != nil {
		expectWhole(t, e)
	}
}

func expectWhole(t *testing.T, e *Entry) {
	t.Helper()
	reader, err := e.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	body, _ := io.ReadAll(reader)
	if !bytes.Equal(body, content(e.Label, int(e.Size))) || e.Meta != "meta of "+e.Label {
		t.Errorf("%s holds %.20q and %q", e.Label, body, e.Meta)
	}
}

func TestEntryMovesUpFromDiskAfterARestart(t *testing.T) {
	config := bothTiers(t)
	c, stop := start(t, config)
	expect(t, c, "small", "")
	put(c, "small", 100)
	expect(t, c, "small", Memory)
	large := bytes.NewReader(content("large", 3<<20))
	if _, err := c.PutStream(NewKey("large"), now("large"), -1, large, io.ReadAll); err != nil {
		t.Fatal(err)
	}
	stop()
	c, _ = start(t, config)
	for _, tier := range []Tier{Disk, Memory} {
		expect(t, c, "small", tier)
		expect(t, c, "large", Disk)
	}
}

func TestBrokenStreamLeavesNothing(t *testing.T) {
	config := bothTiers(t)
	c, _ := start(t, config)
	cut := io.MultiReader(bytes.NewReader(content("a", 300_000)), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := c.PutStream(NewKey("a"), now("a"), 500_000, cut, io.ReadAll); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
	expect(t, c, "a", "")
	if used := service.DiskUsage(config.Dir); used != 0 {
		t.Errorf("%d bytes remain", used)
	}
}

func TestAnyDamageIsAMiss(t *testing.T) {
	c, _ := start(t, Config{DiskBytes: 1 << 20, Dir: t.TempDir()})
	put(c, "other", 40)
	put(c, "a", 40)
	path := c.disk.path(NewKey("a"))
	whole, _ := os.ReadFile(path)
	foreign, _ := os.ReadFile(c.disk.path(NewKey("other")))
	damaged := [][]byte{foreign, append(bytes.Clone(whole), 0)}
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 0x10
		damaged = append(damaged, flipped, whole[:i])
	}
	for _, file := range damaged {
		for _, holdLimit := range []int64{0, 1 << 20} {
			if err := os.WriteFile(path, file, 0o600); err != nil {
				t.Fatal(err)
			}
			if e, _ := c.get(NewKey("a"), holdLimit); e != nil {
				t.Fatalf("%q was read", file)
			}
		}
	}
}

func FuzzEntry(f *testing.F) {
	key := NewKey("a")
	var c Cache
	e := c.Put(key, now("a"), []byte("body"))
	f.Add(append(e.header(), e.body...))
	f.Fuzz(func(t *testing.T, file []byte) {
		decoded, err := decode(key, file)
		_, streamErr := verify(key, bytes.NewReader(file), int64(len(file)))
		if (err == nil) != (streamErr == nil) {
			t.Fatalf("decode says %v and verify %v", err, streamErr)
		}
		if err == nil && !bytes.Equal(append(decoded.header(), decoded.body...), file) {
			t.Fatal("the entry does not write back as it was read")
		}
	})
}

func TestDiskKeepsItsCapAndOthersFiles(t *testing.T) {
	config := Config{DiskBytes: 1 << 20, Dir: t.TempDir()}
	foreign := []string{
		"notes.txt",
		"entries/notes.txt",
		"entries/00/notes.tmp",
		"entries/00/" + strings.Repeat("ab", 24),
	}
	for _, name := range foreign {
		service.WriteFile(t, config.Dir, name, nil)
	}
	c, stop := start(t, config)
	put(c, "favourite", 20_000)
	for i := range 200 {
		put(c, fmt.Sprint(i), 20_000)
		expect(t, c, "favourite", Disk)
		if used := service.DiskUsage(config.Dir); used > config.DiskBytes {
			t.Fatalf("%d bytes are used", used)
		}
	}
	if stats := c.Stats()[0]; stats.Entries != 51 || stats.Evictions != 150 {
		t.Errorf("got %+v", stats)
	}
	unfinished, _ := c.disk.create(NewKey("crashed"))
	_, _ = unfinished.Write(make([]byte, 1<<20))
	_ = unfinished.Close()
	stop()

	config.DiskBytes /= 4
	c, _ = start(t, config)
	service.Eventually(t, "the folder shrinks", func() bool {
		return service.DiskUsage(config.Dir) <= config.DiskBytes
	})
	_ = c.Purge(Scope{Prefix: true})
	service.Eventually(t, "the cache is empty", func() bool { return c.Stats()[0].Entries == 0 })
	for _, name := range foreign {
		if _, err := os.Stat(filepath.Join(config.Dir, name)); err != nil {
			t.Error(err)
		}
	}
}

func TestDiskServesBeforeItHasListedItsFiles(t *testing.T) {
	config := Config{DiskBytes: 1 << 20, Dir: t.TempDir()}
	c, stop := start(t, config)
	put(c, "a", 10)
	stop()
	disk, err := openDisk(config, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = disk.lock.Close() }()
	expect(t, &Cache{disk: disk}, "a", Disk)
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryStaysWithinItsCapOnTheHeap(t *testing.T) {
	const capacity = 16 << 20
	c, _ := start(t, Config{MemoryBytes: capacity})
	before := liveHeap()
	for i := range 1000 {
		// A short slice of a large buffer keeps all of it alive.
		c.Put(NewKey(fmt.Sprint(i)), now("a"), make([]byte, 100, 128<<10))
	}
	grown := liveHeap() - before
	stats := c.Stats()[0]
	if grown > capacity*11/10 || stats.Bytes > capacity || stats.Bytes < capacity/2 {
		t.Errorf("the heap grew by %d with %+v", grown, stats)
	}
}

func TestFullDiskLosesNothing(t *testing.T) {
	// The limit holds for the whole process, so it leaves room for the test's own log.
	const room, size = 4 << 20, 5 << 20
	c, _ := start(t, Config{MemoryBytes: 64 << 20, DiskBytes: 64 << 20, Dir: t.TempDir()})
	var original syscall.Rlimit
	_ = syscall.Getrlimit(syscall.RLIMIT_FSIZE, &original)
	if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: room, Max: original.Max}); err != nil {
		t.Fatal(err)
	}
	e, err := c.PutStream(NewKey("abc"), now("abc"), size, bytes.NewReader(content("abc", size)), io.ReadAll)
	_ = syscall.Setrlimit(syscall.RLIMIT_FSIZE, &original)
	if err != nil || e.Size != size || c.Stats()[1].Errors != 1 {
		t.Fatalf("got %v with %+v", err, c.Stats())
	}
	expect(t, c, "abc", Memory)
}

func TestUnwritableFolderLeavesMemory(t *testing.T) {
	config := bothTiers(t)
	config.Dir = service.WriteFile(t, config.Dir, "a file", nil) + "/cache"
	c, _ := start(t, config)
	put(c, "a", 10)
	expect(t, c, "a", Memory)
}

func TestFolderHasOneOwner(t *testing.T) {
	config := bothTiers(t)
	start(t, config)
	if _, err := Open(config); !errors.Is(err, ErrInUse) {
		t.Errorf("got %v", err)
	}
}

func TestPanicReachesEveryWaiter(t *testing.T) {
	var g Group[int]
	release := make(chan struct{})
	flights := []Flight[int]{
		g.Join("a", func() (int, error) { <-release; panic("boom") }),
		g.Join("a", func() (int, error) { return 1, nil }),
	}
	close(release)
	for _, flight := range flights {
		if _, _, err := flight.Wait(nil); err == nil || !strings.Contains(err.Error(), "boom") {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkStartWithManyEntries reports how long after Open the first hit comes,
// and how long the listing of files goes on.
func BenchmarkStartWithManyEntries(b *testing.B) {
	const entries = 200_000
	config := Config{DiskBytes: 10 << 30, Dir: b.TempDir()}
	c, _ := Open(config)
	for i := range entries {
		put(c, fmt.Sprint(i), 100)
	}
	_ = c.Close()
	for b.Loop() {
		started := time.Now()
		c, _ = Open(config)
		if e, _ := c.Get(NewKey("7")); e == nil {
			b.Fatal("a miss")
		}
		b.ReportMetric(time.Since(started).Seconds()*1000, "ms-to-first-hit")
		service.Eventually(b, "the files are listed", func() bool { return c.Stats()[0].Entries == entries })
		_ = c.Close()
	}
}
