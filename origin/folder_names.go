package origin

import (
	"errors"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A folder with fewer entries than minKeptNames is read again at no great cost.
	minKeptNames = 500
	// maxKeptNames bounds the memory, at about 60 bytes each.
	maxKeptNames = 1_000_000
)

// name is an entry of a folder, as a part of a key. A subfolder's ends in a slash.
type name struct {
	text      string
	isRegular bool
}

func (n name) isFolder() bool { return strings.HasSuffix(n.text, "/") }

func compareNames(a, b name) int { return strings.Compare(a.text, b.text) }

// folderNames keeps the sorted entries of large folders for as long as those
// do not change. A file system has no order, so each page would read them all.
type folderNames struct {
	mutex sync.Mutex
	kept  map[string]keptNames
	total int
	// entriesRead counts those that came from the disk.
	entriesRead atomic.Int64
}

type keptNames struct {
	state folderState
	names []name
}

type folderState struct {
	inode   uint64
	changed int64
}

// isSettled reports whether any later change must get another time, on a file system's coarse clock.
func (s folderState) isSettled() bool {
	tick := 50 * time.Millisecond
	if s.changed%int64(time.Second) == 0 {
		tick = 2 * time.Second
	}
	return time.Since(time.Unix(0, s.changed)) > tick
}

// read returns the visible entries in byte order, or none for a missing folder. They must not be changed.
func (f *folderNames) read(dir string) ([]name, error) {
	var stat unix.Stat_t
	if err := unix.Stat(dir, &stat); err != nil {
		return nil, IgnoreNotFound(fromFilesystem(&os.PathError{Op: "stat", Path: dir, Err: err}))
	}
	state := folderState{stat.Ino, stat.Ctim.Nano()}
	f.mutex.Lock()
	kept := f.kept[dir]
	f.mutex.Unlock()
	if kept.state == state {
		return kept.names, nil
	}
	settled := state.isSettled()
	entries, err := os.ReadDir(dir)
	if err = fromFilesystem(err); errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	f.entriesRead.Add(int64(len(entries)))
	names := visibleNames(entries)
	if err == nil && settled && len(names) >= minKeptNames && len(names) <= maxKeptNames {
		f.keep(dir, keptNames{state, names})
	}
	return names, err
}

func visibleNames(entries []os.DirEntry) []name {
	names := make([]name, 0, len(entries))
	for _, entry := range entries {
		text := keyPart(entry.Name())
		if !isVisible(entry.Name()) || CheckName("any", text) != nil {
			continue
		}
		if entry.IsDir() {
			text += "/"
		}
		names = append(names, name{text, entry.Type().IsRegular()})
	}
	slices.SortFunc(names, compareNames)
	return names
}

func (f *folderNames) keep(dir string, next keptNames) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.total += len(next.names) - len(f.kept[dir].names)
	if f.kept == nil || f.total > maxKeptNames {
		f.kept, f.total = map[string]keptNames{}, len(next.names)
	}
	f.kept[dir] = next
}
