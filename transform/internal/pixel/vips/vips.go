// Package vips is the one place that talks to libvips. bimg starts the library
// and encodes stills; this package adds what bimg cannot do: sequential
// decoding with shrink-on-load, free rotation, alpha-aware effects and animation.
package vips

// #cgo pkg-config: vips
// #include <stdlib.h>
// #include "vips.h"
import "C"

import (
	"errors"
	"os"
	"runtime"
	"strings"
	"unsafe"

	"github.com/h2non/bimg"
)

// bimg's own init has started libvips by now, so these settings win.
func init() {
	// Past this size libvips would unpack an image into a temporary file.
	_ = os.Setenv("VIPS_DISC_THRESHOLD", "1000g")
	C.rf_configure()
	// bimg is handed its pixels as a TIFF.
	Allow("tiffload_buffer")
}

// Allow unblocks a loader, and returns its name. Every loader that no package has allowed stays blocked.
func Allow(loader string) string {
	name := C.CString(loader)
	defer C.free(unsafe.Pointer(name))
	C.rf_allow(name)
	return loader
}

// Memory returns the bytes that libvips holds now, and the most it has held.
func Memory() (now, peak int64) {
	info := bimg.VipsMemory()
	return info.Memory, info.MemoryHighwater
}

// Has reports whether this libvips has an operation, such as a loader.
func Has(operation string) bool {
	base, name := C.CString("VipsOperation"), C.CString(operation)
	defer C.free(unsafe.Pointer(base))
	defer C.free(unsafe.Pointer(name))
	return C.vips_type_find(base, name) != 0
}

// lease lends Go memory to libvips, which reads it lazily, and holds the
// goroutine on one thread, as libvips keeps buffers by thread.
type lease struct{ pinner runtime.Pinner }

func (l *lease) begin(data []byte) unsafe.Pointer {
	runtime.LockOSThread()
	l.pinner.Pin(&data[0])
	return unsafe.Pointer(&data[0])
}

func (l *lease) end() {
	C.vips_thread_shutdown()
	l.pinner.Unpin()
	runtime.UnlockOSThread()
}

// withOptions calls f with an operation's name and options as C strings.
func withOptions[T any](operation string, options []string, f func(operation, options *C.char) T) T {
	name := C.CString(operation)
	defer C.free(unsafe.Pointer(name))
	if len(options) == 0 {
		return f(name, nil)
	}
	list := C.CString("[" + strings.Join(options, ",") + "]")
	defer C.free(unsafe.Pointer(list))
	return f(name, list)
}

// lastError reads a buffer that the whole process shares, so its text is fit
// for a log but not for a decision.
func lastError() error {
	text := C.vips_error_buffer_copy()
	defer C.g_free(C.gpointer(text))
	return errors.New("libvips: " + strings.Join(strings.Fields(C.GoString(text)), " "))
}
