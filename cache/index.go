package cache

import (
	"context"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// index counts the disk tier's files. It holds no pointers, so a million
// entries cost the garbage collector nothing.
type index struct {
	mutex                      sync.Mutex
	files                      map[Key]usage
	capacity, bytes, evictions int64
}

type usage struct {
	size, lastUsed int64
	// verified is the file as it was when its body last passed the checksum.
	verified identity
}

// identity changes when a file is replaced or written to.
type identity struct {
	inode    uint64
	modified int64
}

// footprint is the space that a file takes on a usual file system.
func footprint(size int64) int64 {
	const block = 4096
	return (size + block - 1) / block * block
}

func (x *index) add(key Key, u usage) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	old := x.files[key]
	x.bytes += footprint(u.size) - footprint(old.size)
	x.files[key] = usage{u.size, max(u.lastUsed, old.lastUsed), old.verified}
}

func (x *index) forget(key Key) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.bytes -= footprint(x.files[key].size)
	delete(x.files, key)
}

// touch returns the file's size, or 0 if that is not known.
func (x *index) touch(key Key) int64 {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	u, known := x.files[key]
	if known {
		u.lastUsed = time.Now().UnixNano()
		x.files[key] = u
	}
	return u.size
}

func (x *index) isVerified(key Key, file identity) bool {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	return x.files[key].verified == file
}

func (x *index) noteVerified(key Key, file identity) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	if u, known := x.files[key]; known {
		u.verified = file
		x.files[key] = u
	}
}

// touchNowAndThen keeps the hottest entries, which memory serves, from looking
// unused on disk, without taking a lock for every hit.
func (x *index) touchNowAndThen(key Key) {
	if rand.Uint32()%32 == 0 {
		x.touch(key)
	}
}

// evict forgets one of the least recently used files, if that is needed to fit
// more bytes. Like Redis, it takes the oldest of a random sample.
func (x *index) evict(more int64) (oldest Key, found bool) {
	const sample = 32
	x.mutex.Lock()
	defer x.mutex.Unlock()
	if x.bytes+more <= x.capacity || len(x.files) == 0 {
		return oldest, false
	}
	seen := 0
	var victim usage
	for key, u := range x.files {
		if seen == 0 || u.lastUsed < victim.lastUsed {
			oldest, victim = key, u
		}
		seen++
		if seen == sample {
			break
		}
	}
	x.bytes -= footprint(victim.size)
	x.evictions++
	delete(x.files, oldest)
	return oldest, true
}

func (x *index) keysWhere(matches func(Key) bool) (keys []Key) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	for key := range x.files {
		if matches(key) {
			keys = append(keys, key)
		}
	}
	return keys
}

// takeStock adds the files of earlier runs to the index, and removes those that
// a crash left unfinished.
func (d *diskTier) takeStock(ctx context.Context) {
	for shard := 0; shard < 256 && ctx.Err() == nil; shard++ {
		dir := filepath.Join(d.entriesDir, fmt.Sprintf("%02x", shard))
		files, _ := os.ReadDir(dir)
		for _, file := range files {
			d.takeStockOf(dir, file)
		}
	}
	d.makeRoom(0)
}

// takeStockOf leaves alone any file that the tier would not have written there.
func (d *diskTier) takeStockOf(dir string, file os.DirEntry) {
	name, rest, isTemp := strings.Cut(file.Name(), ".")
	raw, err := hex.DecodeString(name)
	if err != nil || len(raw) != len(Key{}) {
		return
	}
	key := Key(raw)
	path := dir + "/" + name
	if d.path(key) != path || !file.Type().IsRegular() {
		return
	}
	if isTemp {
		ofThisRun := strings.HasPrefix("."+rest, d.run)
		if strings.HasSuffix(rest, tempSuffix) && !ofThisRun {
			_ = unix.Unlink(dir + "/" + file.Name())
		}
		return
	}
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err == nil {
		d.add(key, usage{size: stat.Size, lastUsed: max(stat.Atim.Nano(), stat.Mtim.Nano())})
	}
}
