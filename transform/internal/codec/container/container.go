// Package container reads and writes the structure around the pixels of image
// files: chunks, boxes, segments and tags. It is pure Go, and takes any bytes.
package container

import (
	"errors"
	"image"
)

// ErrCutShort marks a file that ends before all that it announces.
var ErrCutShort = errors.New("the file is cut short")

// Unsupported names the feature for which a valid file cannot be read, such as "12-bit samples".
type Unsupported string

func (u Unsupported) Error() string { return string(u) }

// Patch is one frame of an animation that is painted piece by piece, as GIF and APNG are.
type Patch struct {
	Bounds image.Rectangle
	// Delay is in milliseconds.
	Delay    int32
	Disposal Disposal
}

// Disposal is what becomes of a patch's area before the next is painted.
type Disposal int

// The disposals, with APNG's numbers.
const (
	Keep Disposal = iota
	Clear
	Restore
)

// ShownDelay returns the milliseconds for which browsers show a frame. They
// take 10 or fewer for an oversight.
func ShownDelay(stated int32) int32 {
	if stated <= 10 {
		return 100
	}
	return stated
}

// cursor reads big-endian numbers. Past its end it gives zeros, and says so.
type cursor struct {
	rest  []byte
	short bool
}

func (c *cursor) take(length int) []byte {
	if length < 0 || length > len(c.rest) {
		c.rest, c.short = nil, true
		return nil
	}
	taken := c.rest[:length:length]
	c.rest = c.rest[length:]
	return taken
}

// number reads one of the given width in bytes. Of 8 bytes it keeps 62 bits, so that sums cannot overflow.
func (c *cursor) number(width int) (value int) {
	for _, b := range c.take(width) {
		value = (value<<8 | int(b)) & (1<<62 - 1)
	}
	return value
}
