package container

import "iter"

// box is one of the ISO base media file format, on which HEIC and AVIF are built.
type box struct {
	// kind is the four letters of its name, within the file.
	kind, data []byte
	// whole is data with its head.
	whole    []byte
	cutShort bool
}

func (b box) is(kind string) bool { return string(b.kind) == kind }

// isOpenEnded reports whether the box gives no size, and lasts to the end of the file.
func (b box) isOpenEnded() bool { return b.kind != nil && string(b.whole[:4]) == "\x00\x00\x00\x00" }

// fields returns the version and flags of a full box, and what follows them.
func (b box) fields() (version, flags int, rest *cursor) {
	rest = &cursor{rest: b.data}
	version = rest.number(1)
	flags = rest.number(3)
	return version, flags, rest
}

func boxes(data []byte) iter.Seq[box] {
	const toTheEnd, longSize, headSize = 0, 1, 8
	return func(yield func(box) bool) {
		for c := (cursor{rest: data}); len(c.rest) >= headSize; {
			start := c.rest
			available := len(c.rest)
			size := c.number(4)
			b := box{kind: c.take(4)}
			switch size {
			case toTheEnd:
				size = available
			case longSize:
				size = c.number(8)
			}
			size -= available - len(c.rest)
			if size < 0 {
				return
			}
			b.cutShort = size > len(c.rest)
			b.data = c.take(min(size, len(c.rest)))
			b.whole = start[:available-len(c.rest)]
			if !yield(b) {
				return
			}
		}
	}
}

// findBox follows a path of plain boxes. What it does not find has no kind.
func findBox(data []byte, path ...string) box {
	for b := range boxes(data) {
		if b.is(path[0]) && len(path) == 1 {
			return b
		} else if b.is(path[0]) {
			return findBox(b.data, path[1:]...)
		}
	}
	return box{}
}

// widthBy gives the bytes of a field that later versions of its box make twice as wide.
func widthBy(isLater bool, width int) int {
	if isLater {
		return 2 * width
	}
	return width
}
