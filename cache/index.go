package cache

import (
	"container/heap"
	"math"
	"runtime"
	"sync"
	"time"
)

// The disk tier evicts by GreedyDual-Size-Frequency (Cherkasova, 1998). A file's priority is
//
//	clock + uses × cost ÷ size
//
// as of its last use, and the file of the lowest priority goes first. The clock rises to the priority
// of each evicted file, so a file that is no longer used falls behind.
//
// Under that rule alone a large download would be evicted by the first variant made from it. So, as in
// W-TinyLFU, a new file first passes through a window, in which it cannot be evicted.
// BenchmarkEvictionPolicies compares the result with other policies.

const (
	// DefaultCost is assumed for an entry whose cost is not known, as after a restart.
	DefaultCost = 100 * time.Millisecond
	// IndexBytesPerEntry is the memory that the disk tier's index takes for one file.
	IndexBytesPerEntry = 56
	// BlockSize is the unit in which the disk tier counts a file's space.
	BlockSize = 4096

	// maxUses bounds how long a file that was once popular outlasts its popularity.
	maxUses = 16

	// The window has a sixteenth of the disk. On a small disk it has up to a quarter, to fit a few photos.
	windowShare      = 16
	smallWindowShare = 4
	smallWindowBytes = 8 << 20

	// keysPerLock is how many keys a search reads before it lets requests in.
	keysPerLock = 16 << 10
)

// index lists the disk tier's files, and decides which to evict. It is safe for concurrent use.
type index struct {
	capacity int64
	maxFiles int

	mutex            sync.Mutex
	table            fileTable
	queue            evictionQueue
	bytes, evictions int64
	clock            float64
	// window has the newest files, oldest first. A removed file keeps its place in the table until it leaves.
	window      []fileID
	windowBytes int64
}

// newIndex takes a memory of 0 as no limit.
func newIndex(capacity, memory int64) *index {
	// Half of the IDs are left for removed files that are still in the window.
	maxFiles := min(capacity/BlockSize, math.MaxInt32/2)
	if memory > 0 {
		maxFiles = min(maxFiles, memory/IndexBytesPerEntry)
	}
	x := &index{capacity: capacity, maxFiles: int(maxFiles), table: newFileTable(int(maxFiles))}
	x.queue.table = &x.table
	return x
}

// add lists a file that has just been written. Writing a file again counts as a use.
func (x *index) add(key Key, size int64, cost time.Duration) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	id := x.table.find(key)
	if id == 0 {
		id = x.table.insert(key)
		x.table.at(id).inWindow = true
		x.window = append(x.window, id)
		heap.Push(&x.queue, id)
	} else {
		x.countBytes(x.table.at(id), -1)
	}
	f := x.table.at(id)
	f.describe(size, cost)
	x.countBytes(f, 1)
	x.countUse(f)
	for x.isWindowFull() {
		x.advanceWindow()
	}
}

// addExisting lists a file that an earlier run wrote, and last used some time ago.
func (x *index) addExisting(key Key, size int64, idle time.Duration) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	if x.table.find(key) != 0 {
		return
	}
	id := x.table.insert(key)
	f := x.table.at(id)
	f.describe(size, DefaultCost)
	f.uses = 1
	idleDays := max(0, idle.Hours()/24)
	// The clock is left out, as it was 0 when this run began.
	f.priority = f.value() / (1 + idleDays)
	x.countBytes(f, 1)
	heap.Push(&x.queue, id)
}

func (x *index) remove(key Key) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	if id := x.table.find(key); id != 0 {
		x.drop(id)
	}
}

// use counts a hit. It returns the file's size, rounded up, or 0 if the file is not listed.
func (x *index) use(key Key) int64 {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	id := x.table.find(key)
	if id == 0 {
		return 0
	}
	x.countUse(x.table.at(id))
	return x.table.at(id).size()
}

// tryUse counts a hit unless it would have to wait, so that hits from memory never queue for the lock.
func (x *index) tryUse(key Key) {
	if !x.mutex.TryLock() {
		return
	}
	defer x.mutex.Unlock()
	if id := x.table.find(key); id != 0 {
		x.countUse(x.table.at(id))
	}
}

// tryKeepLonger raises one file's priority above another's, unless it would have to wait.
func (x *index) tryKeepLonger(key, than Key) {
	if !x.mutex.TryLock() {
		return
	}
	defer x.mutex.Unlock()
	if id, other := x.table.find(key), x.table.find(than); id != 0 && other != 0 {
		x.raise(x.table.at(id), math.Nextafter(x.table.at(other).priority, math.Inf(1)))
	}
}

// nextEviction unlists and returns a file that must be deleted, if the tier is over a limit.
func (x *index) nextEviction() (_ Key, found bool) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	if x.bytes <= x.capacity && x.queue.Len() <= x.maxFiles {
		return Key{}, false
	}
	for x.table.at(x.queue.ids[0]).inWindow {
		x.advanceWindow()
	}
	id := x.queue.ids[0]
	f := *x.table.at(id)
	x.drop(id)
	x.clock = max(x.clock, f.priority)
	x.evictions++
	return f.key, true
}

// isShortOfMemory reports whether the number of files, and not their size, is what limits the tier.
func (x *index) isShortOfMemory() bool {
	stats := x.stats()
	return stats.Entries >= int64(x.maxFiles) && stats.Bytes < x.capacity/10*9
}

// keysWhere finds every matching file that is listed throughout the call.
func (x *index) keysWhere(matches func(Key) bool) (keys []Key) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	for id := fileID(1); id <= x.table.last; id++ {
		if f := x.table.at(id); f.position != 0 && matches(f.key) {
			keys = append(keys, f.key)
		}
		if id%keysPerLock == 0 {
			x.mutex.Unlock()
			runtime.Gosched()
			x.mutex.Lock()
		}
	}
	return keys
}

func (x *index) stats() Stats {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	entries := int64(x.queue.Len())
	return Stats{Tier: Disk, Bytes: x.bytes, Capacity: x.capacity, Entries: entries, Evictions: x.evictions}
}

// The methods below need the mutex.

// value is the time that a file has saved for each byte that it takes.
func (f *indexedFile) value() float64 {
	return float64(f.uses) * float64(f.costMillis) / float64(f.footprint())
}

func (x *index) countUse(f *indexedFile) {
	f.uses = min(f.uses+1, maxUses)
	x.raise(f, x.clock+f.value())
}

func (x *index) raise(f *indexedFile, priority float64) {
	if priority > f.priority {
		f.priority = priority
		heap.Fix(&x.queue, int(f.position-1))
	}
}

func (x *index) countBytes(f *indexedFile, sign int64) {
	x.bytes += sign * f.footprint()
	if f.inWindow {
		x.windowBytes += sign * f.footprint()
	}
}

func (x *index) drop(id fileID) {
	f := x.table.at(id)
	x.countBytes(f, -1)
	heap.Remove(&x.queue, int(f.position-1))
	x.table.unlink(id)
	if !f.inWindow {
		x.table.free(id)
	}
}

// isWindowFull leaves the oldest file out of the sum, so that a file larger than the window gets its time too.
func (x *index) isWindowFull() bool {
	if len(x.window) == 0 {
		return false
	}
	oldest := x.table.at(x.window[0])
	limit := max(x.capacity/windowShare, min(x.capacity/smallWindowShare, smallWindowBytes))
	isRemoved := oldest.position == 0
	return isRemoved || x.windowBytes-oldest.footprint() > limit || len(x.window) > x.maxFiles/smallWindowShare
}

func (x *index) advanceWindow() {
	id := x.window[0]
	x.window = x.window[1:]
	f := x.table.at(id)
	if f.position == 0 {
		x.table.free(id)
		return
	}
	x.windowBytes -= f.footprint()
	f.inWindow = false
	heap.Fix(&x.queue, int(f.position-1))
}
