package cache

import (
	"hash/maphash"
	"math"
	"time"
)

const (
	// sizeUnit lets 32 bits hold the size of a file of up to 256 GiB.
	sizeUnit = 64
	// A table grows a page at a time, so growing never copies it.
	filesPerPage = 1024
	// The buckets are made at the start, for a full table, so there is no pause to rehash.
	filesPerBucket = 2
	maxBuckets     = 1 << 24
)

// fileID is a place in a [fileTable]. 0 is none.
type fileID int32

// indexedFile is what the index knows of a file. It takes 48 bytes. It holds no
// pointer, so the garbage collector does not read it.
type indexedFile struct {
	key      Key
	priority float64
	// units is the size in sizeUnit, rounded up.
	units uint32
	// next is the next file in the same bucket, or the next free place.
	next fileID
	// position is the file's place in the eviction queue, counted from 1. It is 0 once the file is removed.
	position   int32
	costMillis uint16
	uses       uint8
	inWindow   bool
}

func (f *indexedFile) size() int64 { return int64(f.units) * sizeUnit }

// footprint is the space that the file takes on a usual file system.
func (f *indexedFile) footprint() int64 {
	return max(1, (f.size()+BlockSize-1)/BlockSize) * BlockSize
}

func (f *indexedFile) describe(size int64, cost time.Duration) {
	f.units = uint32(min((size+sizeUnit-1)/sizeUnit, math.MaxUint32))
	f.costMillis = uint16(min(max(cost.Milliseconds(), 1), math.MaxUint16))
}

// fileTable is a hash table whose values never move. Unlike a map it can be
// searched a piece at a time, and the eviction queue can refer to a file with four bytes.
type fileTable struct {
	seed    maphash.Seed
	buckets []fileID
	pages   []*[filesPerPage]indexedFile
	// last is the highest place that was ever used.
	last, firstFree fileID
}

func newFileTable(maxFiles int) fileTable {
	return fileTable{seed: maphash.MakeSeed(), buckets: make([]fileID, min(1+maxFiles/filesPerBucket, maxBuckets))}
}

func (t *fileTable) at(id fileID) *indexedFile { return &t.pages[id/filesPerPage][id%filesPerPage] }

// link returns what refers to a key's file, or the end of the key's bucket.
func (t *fileTable) link(key Key) *fileID {
	link := &t.buckets[maphash.Comparable(t.seed, key)%uint64(len(t.buckets))]
	for *link != 0 && t.at(*link).key != key {
		link = &t.at(*link).next
	}
	return link
}

func (t *fileTable) find(key Key) fileID { return *t.link(key) }

// insert needs a key that is not in the table.
func (t *fileTable) insert(key Key) fileID {
	id := t.firstFree
	if id != 0 {
		t.firstFree = t.at(id).next
	} else {
		t.last++
		id = t.last
		if int(id)/filesPerPage == len(t.pages) {
			t.pages = append(t.pages, new([filesPerPage]indexedFile))
		}
	}
	*t.at(id) = indexedFile{key: key}
	*t.link(key) = id
	return id
}

// unlink hides a file from find. Its place stays taken until it is freed.
func (t *fileTable) unlink(id fileID) { *t.link(t.at(id).key) = t.at(id).next }

func (t *fileTable) free(id fileID) {
	t.at(id).next = t.firstFree
	t.firstFree = id
}

// evictionQueue orders a table's files for container/heap. The first is the next to be evicted.
type evictionQueue struct {
	table *fileTable
	ids   []fileID
}

func (q *evictionQueue) Len() int { return len(q.ids) }

func (q *evictionQueue) Less(i, j int) bool {
	a, b := q.table.at(q.ids[i]), q.table.at(q.ids[j])
	if a.inWindow != b.inWindow {
		return b.inWindow
	}
	return a.priority < b.priority
}

func (q *evictionQueue) Swap(i, j int) {
	q.ids[i], q.ids[j] = q.ids[j], q.ids[i]
	q.table.at(q.ids[i]).position = int32(i + 1)
	q.table.at(q.ids[j]).position = int32(j + 1)
}

func (q *evictionQueue) Push(value any) {
	id, _ := value.(fileID)
	q.ids = append(q.ids, id)
	q.table.at(id).position = int32(len(q.ids))
}

func (q *evictionQueue) Pop() any {
	last := len(q.ids) - 1
	q.table.at(q.ids[last]).position = 0
	q.ids = q.ids[:last]
	return nil
}
