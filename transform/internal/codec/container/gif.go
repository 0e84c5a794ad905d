package container

import (
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"iter"
	"slices"
)

const (
	gifExtension, gifImage, gifTrailer = 0x21, 0x2c, 0x3b
	gifTiming, gifApplication          = 0xf9, 0xff
	gifScreenSize, gifDescriptorSize   = 13, 10
	// mostGIFFrames bounds the index of a file's frames, far above what may be decoded.
	mostGIFFrames = 1 << 20
)

// GIF is the index of a file's frames.
type GIF struct {
	// Canvas is the logical screen, grown to hold the first frame, as in browsers.
	Canvas image.Rectangle
	Frames []GIFFrame
	// Plays is 0 for forever.
	Plays int

	file []byte
}

// GIFFrame is one image of a GIF file.
type GIFFrame struct {
	Patch
	// Transparent is an index of the palette, or -1.
	Transparent int

	palette    []byte
	interlaced bool
	// codes is the size of the LZW codes, and then their sub-blocks.
	codes []byte
}

func gifPaletteSize(flags byte) int { return int(flags>>7) * (6 << (flags & 7)) }

func gifHeadSize(file []byte) int { return gifScreenSize + gifPaletteSize(file[10]) }

func little16(b []byte) int { return int(binary.LittleEndian.Uint16(b)) }

// gifBlocks yields each extension and image whole, and nil for one that is cut short.
func gifBlocks(file []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		rest := file[gifHeadSize(file):]
		for len(rest) > 0 && (rest[0] == gifExtension || rest[0] == gifImage) {
			end := 2
			if rest[0] == gifImage {
				end = gifDescriptorSize + 1
				if len(rest) >= gifDescriptorSize {
					end += gifPaletteSize(rest[gifDescriptorSize-1])
				}
			}
			for end < len(rest) && rest[end] != 0 {
				end += 1 + int(rest[end])
			}
			if end >= len(rest) {
				yield(nil)
				return
			}
			if !yield(rest[:end+1]) {
				return
			}
			rest = rest[end+1:]
		}
	}
}

func isGIFTiming(block []byte) bool {
	return block[0] == gifExtension && block[1] == gifTiming && block[2] >= 4
}

// gifRepeats returns how often an extension has the frames played again; 0 is forever.
func gifRepeats(block []byte) (repeats int, isLoop bool) {
	const nameEnd = 14
	if len(block) < nameEnd+5 || block[0] != gifExtension || block[1] != gifApplication {
		return 0, false
	}
	name := string(block[3:nameEnd])
	if name != "NETSCAPE2.0" && name != "ANIMEXTS1.0" {
		return 0, false
	}
	for rest := block[nameEnd:]; len(rest) > int(rest[0])+1 && rest[0] > 0; rest = rest[1+int(rest[0]):] {
		if rest[0] >= 3 && rest[1] == 1 {
			return little16(rest[2:]), true
		}
	}
	return 0, false
}

// ReadGIF indexes a file. An end just after a frame cannot be told from a missing trailer, and passes.
func ReadGIF(file []byte) (*GIF, error) {
	if len(file) < gifScreenSize || len(file) <= gifHeadSize(file) {
		return nil, ErrCutShort
	}
	g := &GIF{Canvas: image.Rect(0, 0, little16(file[6:]), little16(file[8:])), Plays: 1, file: file}
	untimed := GIFFrame{Transparent: -1, palette: file[gifScreenSize:gifHeadSize(file)]}
	next, frameDue, read := untimed, true, gifHeadSize(file)
	for block := range gifBlocks(file) {
		read += len(block)
		switch {
		case block == nil:
			return nil, ErrCutShort
		case len(g.Frames) == mostGIFFrames:
			return nil, Unsupported(fmt.Sprint("more than ", mostGIFFrames, " frames"))
		case block[0] == gifImage:
			next.place(block)
			g.Frames = append(g.Frames, next)
			next, frameDue = untimed, false
		case isGIFTiming(block):
			next.time(block)
			frameDue = true
		default:
			if repeats, isLoop := gifRepeats(block); isLoop {
				g.Plays = min(repeats, 1) * (repeats + 1)
			}
		}
	}
	if frameDue && read == len(file) {
		return nil, ErrCutShort
	}
	if len(g.Frames) == 0 {
		return nil, errors.New("gif: no frames")
	}
	first := g.Frames[0].Bounds.Max
	g.Canvas.Max = image.Pt(max(g.Canvas.Max.X, first.X), max(g.Canvas.Max.Y, first.Y))
	return g, nil
}

func (f *GIFFrame) time(block []byte) {
	flags := block[3]
	// Some old encoders wrote 4 for "restore".
	f.Disposal = [8]Disposal{2: Clear, 3: Restore, 4: Restore}[flags>>2&7]
	f.Delay = int32(10 * little16(block[4:]))
	f.Transparent = -1
	if flags&1 != 0 {
		f.Transparent = int(block[6])
	}
}

func (f *GIFFrame) place(block []byte) {
	left, top := little16(block[1:]), little16(block[3:])
	f.Bounds = image.Rect(left, top, left+little16(block[5:]), top+little16(block[7:]))
	flags := block[gifDescriptorSize-1]
	f.interlaced = flags&0x40 != 0
	f.codes = block[gifDescriptorSize+gifPaletteSize(flags):]
	if size := gifPaletteSize(flags); size > 0 {
		f.palette = block[gifDescriptorSize:][:size]
	}
}

// rows yields the frame's rows in the order that they are stored.
func (f *GIFFrame) rows(yield func(y int) bool) {
	type pass struct{ first, step int }
	passes := []pass{{0, 1}}
	if f.interlaced {
		passes = []pass{{0, 8}, {4, 8}, {2, 4}, {1, 2}}
	}
	for _, p := range passes {
		for y := f.Bounds.Min.Y + p.first; y < f.Bounds.Max.Y; y += p.step {
			if !yield(y) {
				return
			}
		}
	}
}

// Paint draws the frame on a canvas. As in browsers, pixels that its data ends
// before are left alone, and an index beyond the palette is black.
func (f *GIFFrame) Paint(canvas *image.NRGBA) error {
	visible := f.Bounds.Intersect(canvas.Rect)
	if visible.Empty() {
		return nil
	}
	codeSize := int(f.codes[0])
	if codeSize < 1 || codeSize > 11 {
		return errBadCode
	}
	// Only the canvas has been held to the limits.
	const allowance = 1 << 24
	area := f.Bounds.Dx() * f.Bounds.Dy()
	if area > len(canvas.Pix)+allowance {
		return Unsupported("a frame far larger than its canvas")
	}
	joined := make([]byte, 0, len(f.codes))
	for rest := f.codes[1:]; rest[0] > 0; rest = rest[1+int(rest[0]):] {
		joined = append(joined, rest[1:][:rest[0]]...)
	}
	var colours [256][4]byte
	for i := range colours {
		copy(colours[i][:3], f.palette[min(3*i, len(f.palette)):])
		colours[i][3] = 0xff
	}
	indexes, err := unpackLZW(joined, codeSize, area)
	for y := range f.rows {
		if y < visible.Max.Y {
			row := canvas.Pix[canvas.PixOffset(visible.Min.X, y):]
			for x, index := range indexes[:min(len(indexes), visible.Dx())] {
				if int(index) != f.Transparent {
					*(*[4]byte)(row[4*x:]) = colours[index]
				}
			}
		}
		indexes = indexes[min(len(indexes), f.Bounds.Dx()):]
	}
	return err
}

// Bare returns the file without comments and metadata, and with each delay as browsers play it.
func (g *GIF) Bare() []byte {
	bare := slices.Clone(g.file[:gifHeadSize(g.file)])
	untimed := []byte{gifExtension, gifTiming, 4, 0, 0, 0, 0, 0}
	timing := untimed
	for block := range gifBlocks(g.file) {
		if _, isLoop := gifRepeats(block); isLoop {
			bare = append(bare, block...)
		} else if isGIFTiming(block) {
			timing = block
		} else if block[0] == gifImage {
			if len(g.Frames) > 1 || g.Frames[0].Transparent >= 0 {
				delay := ShownDelay(int32(10*little16(timing[4:]))) / 10
				bare = append(bare, gifExtension, gifTiming, 4, timing[3], byte(delay), byte(delay>>8), timing[6], 0)
			}
			bare, timing = append(bare, block...), untimed
		}
	}
	return append(bare, gifTrailer)
}
