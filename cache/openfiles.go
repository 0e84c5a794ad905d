package cache

import (
	"sync"

	"golang.org/x/sys/unix"
)

// openFiles keeps the files that were read last open, as opening a small file costs more than reading it.
// Each key has one slot, which it shares with other keys.
type openFiles [256]openFile

type openFile struct {
	// mutex is held for reading while the file is in use, so that the file is not closed meanwhile.
	mutex  sync.RWMutex
	key    Key
	file   descriptor
	isOpen bool
}

func (all *openFiles) slot(key Key) *openFile { return &all[key[len(key)-1]] }

// with calls use with a key's file, unless that cannot be opened. It never waits for another caller's read.
func (all *openFiles) with(key Key, open func() (descriptor, error), use func(descriptor)) {
	slot := all.slot(key)
	if slot.useIfOpen(key, use) {
		return
	}
	// The file is opened under the lock, so that close cannot miss a file that has just been replaced.
	isLocked := slot.mutex.TryLock()
	if isLocked {
		defer slot.mutex.Unlock()
	}
	file, err := open()
	if err != nil {
		return
	}
	if isLocked {
		slot.close()
		slot.key, slot.file, slot.isOpen = key, file, true
	} else {
		defer func() { _ = unix.Close(int(file)) }()
	}
	use(file)
}

func (f *openFile) useIfOpen(key Key, use func(descriptor)) bool {
	if !f.mutex.TryRLock() {
		return false
	}
	defer f.mutex.RUnlock()
	isOpen := f.isOpen && f.key == key
	if isOpen {
		use(f.file)
	}
	return isOpen
}

// close must follow whatever replaces or deletes a key's file.
func (all *openFiles) close(key Key) {
	slot := all.slot(key)
	slot.mutex.Lock()
	defer slot.mutex.Unlock()
	if slot.key == key {
		slot.close()
	}
}

// closeAll needs that no other call is under way.
func (all *openFiles) closeAll() {
	for i := range all {
		all[i].close()
	}
}

func (f *openFile) close() {
	if f.isOpen {
		_ = unix.Close(int(f.file))
		f.isOpen = false
	}
}
