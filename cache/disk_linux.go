package cache

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// resolveCached is RESOLVE_CACHED, of Linux 5.12.
const resolveCached = 0x20

// readIfInMemory returns nil unless the kernel has the file's name and bytes at hand. Its calls cannot
// wait for the disk, so they need not tell Go's scheduler, which would cost as much as they do.
func (d *diskTier) readIfInMemory(key Key, size int64) []byte {
	path := append(d.appendPath(make([]byte, 0, 256), key), 0)
	how := unix.OpenHow{Flags: unix.O_RDONLY | unix.O_CLOEXEC, Resolve: resolveCached}
	here := unix.AT_FDCWD
	fd, _, errno := syscall.RawSyscall6(unix.SYS_OPENAT2, uintptr(here), uintptr(unsafe.Pointer(&path[0])),
		uintptr(unsafe.Pointer(&how)), unix.SizeofOpenHow, 0, 0)
	if errno != 0 {
		return nil
	}
	data := make([]byte, size)
	into := unix.Iovec{Base: &data[0]}
	into.SetLen(len(data))
	n, _, errno := syscall.RawSyscall6(unix.SYS_PREADV2, fd, uintptr(unsafe.Pointer(&into)), 1, 0, 0, unix.RWF_NOWAIT)
	_, _, _ = syscall.RawSyscall(unix.SYS_CLOSE, fd, 0, 0)
	if errno != 0 || int64(n) != size {
		return nil
	}
	return data
}
