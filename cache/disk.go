package cache

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"
	"golang.org/x/sys/unix"

	"github.com/refract/refract/internal/boundedmap"
)

const (
	lockName    = "refract.lock"
	entriesName = "entries"
	tempSuffix  = ".tmp"
	// writePause spares a full or broken disk, and the log, an attempt for each request.
	writePause = 5 * time.Second
	// Two writes within clockTick can leave a file with the same time.
	clockTick   = 20 * time.Millisecond
	maxVerified = 16 << 10
)

// diskTier keeps each entry in DIR/entries/XX/KEY. It deletes only files with
// such a name, so the folder may hold other things.
type diskTier struct {
	dir, entriesDir string
	lock            *os.File
	log             *slog.Logger
	// run tells this process's unfinished files from those of one that crashed.
	run string

	index *index
	open  openFiles
	// verified has large files as they were when their bodies last passed the checksum.
	verified *boundedmap.Map[identity]

	errors      atomic.Int64
	pausedUntil atomic.Int64
	hasWarned   atomic.Bool
}

// identity changes when a file is replaced or written to.
type identity struct {
	inode    uint64
	modified int64
}

func openDisk(config Config, log *slog.Logger) (*diskTier, error) {
	dir := config.Dir
	d := &diskTier{
		dir:        dir,
		entriesDir: filepath.Join(dir, entriesName),
		log:        log,
		run:        fmt.Sprintf(".%x-", time.Now().UnixNano()),
		index:      newIndex(config.DiskBytes, config.IndexBytes),
		verified:   boundedmap.New[identity](maxVerified),
	}
	// Entries may be private images.
	err := os.MkdirAll(d.entriesDir, 0o700)
	if err == nil {
		d.lock, err = os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR|os.O_CREATE, 0o600)
	}
	if err != nil {
		return nil, err
	}
	// The system drops the lock when the process ends, however it ends.
	if err := unix.Flock(int(d.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = d.lock.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, fmt.Errorf("%w: %s", ErrInUse, dir)
		}
		return nil, err
	}
	return d, nil
}

func (d *diskTier) path(key Key) string { return string(d.appendPath(make([]byte, 0, 256), key)) }

func (d *diskTier) appendPath(path []byte, key Key) []byte {
	path = append(append(path, d.entriesDir...), '/')
	path = append(hex.AppendEncode(path, key[len(key)-1:]), '/')
	return hex.AppendEncode(path, key[:])
}

// get looks for the file even if the index, which may still be loading, lacks it. It
// uses bare system calls, as os.File would double their number.
func (d *diskTier) get(key Key, holdLimit int64) (e *Entry) {
	listedSize := d.index.use(key)
	open := func() (descriptor, error) {
		fd, err := unix.Open(d.path(key), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		return descriptor(fd), err
	}
	var damage error
	d.open.with(key, open, func(file descriptor) { e, damage = d.read(key, file, listedSize, holdLimit) })
	if damage != nil {
		d.errors.Add(1)
		d.remove(key)
	} else if e != nil && e.path != "" {
		// Its reader goes by the path, so the next look must see whether someone has deleted that.
		d.open.close(key)
	}
	return e
}

// read holds a file of up to holdLimit bytes, and leaves a larger one at its path.
func (d *diskTier) read(key Key, file descriptor, listedSize, holdLimit int64) (*Entry, error) {
	// The size in the index saves a system call. The checksums tell if it is out of date.
	if listedSize > 0 && listedSize <= holdLimit {
		data := make([]byte, listedSize)
		n, _ := unix.Pread(int(file), data, 0)
		if e, err := decode(key, data[:max(n, 0)]); err == nil {
			return e, nil
		}
	}
	var stat unix.Stat_t
	if err := unix.Fstat(int(file), &stat); err != nil {
		return nil, err
	}
	if stat.Size <= holdLimit {
		data := make([]byte, stat.Size)
		if _, err := file.ReadAt(data, 0); err != nil {
			return nil, err
		}
		return decode(key, data)
	}
	e, err := d.verifyOnce(key, file, &stat)
	if err != nil {
		return nil, err
	}
	e.path = d.path(key)
	return e, nil
}

// verifyOnce hashes a file's body only if that file has not passed before, so a
// HEAD or a small range of a large entry costs no more than it sends.
func (d *diskTier) verifyOnce(key Key, file io.ReaderAt, stat *unix.Stat_t) (*Entry, error) {
	id := identity{stat.Ino, stat.Mtim.Nano()}
	if passed, _ := d.verified.GetBytes(key[:]); passed == id {
		return verifyHeader(key, file, stat.Size)
	}
	settled := time.Since(time.Unix(0, id.modified)).Abs() > clockTick
	e, err := verify(key, file, stat.Size)
	if err == nil && settled {
		d.verified.Set(string(key[:]), id)
	}
	return e, err
}

type descriptor int

func (fd descriptor) ReadAt(p []byte, offset int64) (total int, _ error) {
	for total < len(p) {
		n, err := unix.Pread(int(fd), p[total:], offset+int64(total))
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return total, err
		case n == 0:
			return total, io.EOF
		}
		total += n
	}
	return total, nil
}

// takes reports whether an entry is worth trying to write. No single one may
// push out most of the others.
func (d *diskTier) takes(info Info, size int64) bool {
	if d == nil {
		return false
	}
	fits := size <= d.index.capacity/2 && len(info.Label)+len(info.Meta) <= maxText
	return fits && time.Now().UnixNano() >= d.pausedUntil.Load()
}

func (d *diskTier) put(e *Entry) {
	file, err := d.create(e.key)
	if err == nil {
		defer discard(file)
		if _, err = file.WriteAt(e.body, e.headerSize()); err == nil {
			err = d.commit(file, e)
		}
	}
	if err != nil {
		d.failed(err)
	}
}

// putStream returns the entry or the reader's error. If the disk fails, it
// returns what otherwise makes of the whole body.
func (d *diskTier) putStream(
	key Key, info Info, body io.Reader, otherwise func(io.Reader) (*Entry, error),
) (*Entry, error) {
	file, err := d.create(key)
	if err != nil {
		d.failed(err)
		return otherwise(body)
	}
	defer discard(file)
	spool := &spool{file: file, offset: info.headerSize(), hasher: xxh3.New()}
	err = copyPooled(spool, body)
	if err != nil && spool.refused == nil {
		return nil, err
	}
	if err == nil {
		e := newEntry(key, info, spool.written, spool.hasher.Sum128())
		e.path = d.path(key)
		if err = d.commit(file, e); err == nil {
			return e, nil
		}
	}
	d.failed(err)
	written := io.NewSectionReader(file, spool.offset, spool.written)
	return otherwise(io.MultiReader(written, bytes.NewReader(spool.refused), body))
}

// spool hashes what it writes, and keeps the chunk that the disk refused.
type spool struct {
	file            *os.File
	offset, written int64
	hasher          *xxh3.Hasher
	refused         []byte
}

func (s *spool) Write(p []byte) (int, error) {
	if _, err := s.file.WriteAt(p, s.offset+s.written); err != nil {
		s.refused = append([]byte{}, p...)
		return 0, err
	}
	s.written += int64(len(p))
	return s.hasher.Write(p)
}

func (d *diskTier) create(key Key) (*os.File, error) {
	dir, name := filepath.Split(d.path(key))
	file, err := os.CreateTemp(dir, name+d.run+"*"+tempSuffix)
	if errors.Is(err, os.ErrNotExist) && os.MkdirAll(dir, 0o700) == nil {
		return os.CreateTemp(dir, name+d.run+"*"+tempSuffix)
	}
	return file, err
}

// commit gives a finished file its name, so that no reader sees half of one.
func (d *diskTier) commit(file *os.File, e *Entry) error {
	if _, err := file.WriteAt(e.header(), 0); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), d.path(e.key)); err != nil {
		return err
	}
	d.open.close(e.key)
	d.index.add(e.key, e.headerSize()+e.Size, cmp.Or(e.Cost, DefaultCost))
	d.evict()
	return nil
}

// discard closes a temporary file, and removes it unless it was committed.
func discard(file *os.File) {
	_ = file.Close()
	_ = unix.Unlink(file.Name())
}

func (d *diskTier) failed(err error) {
	d.errors.Add(1)
	now := time.Now()
	wasPausedUntil := d.pausedUntil.Swap(now.Add(writePause).UnixNano())
	if wasPausedUntil < now.UnixNano() {
		d.log.Warn("the disk cache cannot be written; new entries stay in memory for now", "error", err)
	}
}

// evict deletes files until the tier is within its limits.
func (d *diskTier) evict() {
	for {
		key, found := d.index.nextEviction()
		if !found {
			return
		}
		d.unlink(key)
		if !d.hasWarned.Load() && d.index.isShortOfMemory() && !d.hasWarned.Swap(true) {
			d.log.Warn("the disk cache has room left, but evicts as its index is full (cache-disk-entries)",
				"entries", d.index.maxFiles)
		}
	}
}

// remove reports whether the file is gone.
func (d *diskTier) remove(key Key) bool {
	d.index.remove(key)
	return d.unlink(key)
}

func (d *diskTier) unlink(key Key) (isGone bool) {
	err := unix.Unlink(d.path(key))
	d.open.close(key)
	return err == nil || errors.Is(err, unix.ENOENT)
}

func (d *diskTier) stats() Stats {
	stats := d.index.stats()
	stats.Errors = d.errors.Load()
	return stats
}

var copyBuffers = sync.Pool{New: func() any { return new([128 << 10]byte) }}

func copyPooled(to io.Writer, from io.Reader) error {
	buffer, _ := copyBuffers.Get().(*[128 << 10]byte)
	defer copyBuffers.Put(buffer)
	// Hiding WriteTo keeps a buffered reader from copying in its own small pieces.
	_, err := io.CopyBuffer(to, struct{ io.Reader }{from}, buffer[:])
	return err
}
