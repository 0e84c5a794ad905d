package container

import (
	"cmp"
	"encoding/binary"
	"errors"
	"image"
	"math"
)

// ErrBrokenAnimation marks an APNG whose frames are out of order or out of bounds. Its default image still shows.
var ErrBrokenAnimation = errors.New("apng: the frames are faulty")

const frameControlSize = 26

// APNG is the index of a file's frames.
type APNG struct {
	Frames []APNGFrame
	// Plays is 0 for forever.
	Plays int
	// HidesDefault says that the image which older decoders show is no frame.
	HidesDefault bool
}

// APNGFrame is one frame of an animated PNG.
type APNGFrame struct {
	Patch
	// Blends says that the frame lies over the canvas, rather than replacing its area.
	Blends bool

	// chunks begins with the frame's fcTL.
	chunks []byte
}

// Animation indexes the frames of a file that has an acTL chunk.
func (p *PNG) Animation() (*APNG, error) {
	control, size := p.Numbers("acTL", 4), p.Numbers("IHDR", 4)
	if control == nil || size == nil {
		return nil, ErrBrokenAnimation
	}
	a := &APNG{Plays: control[1]}
	canvas := image.Rect(0, 0, size[0], size[1])
	var sequence, read, filled int
	ended := false
	for c := range pngChunks(p.chunks) {
		fields := cursor{rest: c.data}
		if c.name == "fcTL" || c.name == "fdAT" {
			if fields.number(4) != sequence || fields.short {
				return nil, ErrBrokenAnimation
			}
			sequence++
		}
		switch c.name {
		case "fcTL":
			frame := readFrameControl(&fields)
			if fields.short || filled < len(a.Frames) || frame.Bounds.Empty() || !frame.Bounds.In(canvas) {
				return nil, ErrBrokenAnimation
			}
			frame.chunks = p.chunks[read:]
			a.Frames = append(a.Frames, frame)
		case "IDAT":
			a.HidesDefault = len(a.Frames) == 0
			if !a.HidesDefault && a.Frames[0].Bounds != canvas {
				return nil, ErrBrokenAnimation
			}
			filled = len(a.Frames)
		case "fdAT":
			filled = len(a.Frames)
		case "IEND":
			ended = true
		}
		read += len(c.whole)
	}
	const trailerSize = 12
	if !ended && (filled < control[0] || len(p.chunks)-read >= trailerSize) {
		return nil, ErrCutShort
	}
	a.Frames = a.Frames[:min(filled, control[0])]
	if len(a.Frames) == 0 {
		return nil, ErrBrokenAnimation
	}
	return a, nil
}

func readFrameControl(fields *cursor) (f APNGFrame) {
	width, height := fields.number(4), fields.number(4)
	left, top := fields.number(4), fields.number(4)
	f.Bounds = image.Rect(left, top, left+width, top+height)
	numerator, denominator := fields.number(2), cmp.Or(fields.number(2), 100)
	f.Delay = int32((1000*numerator + denominator/2) / denominator)
	f.Disposal = Disposal(fields.number(1))
	f.Blends = fields.number(1) == 1
	return f
}

// Still returns a frame's patch as a PNG file of its own.
func (p *PNG) Still(f APNGFrame) []byte {
	file := p.begin(appendNumbers(nil, f.Bounds.Dx(), f.Bounds.Dy()))
	for c := range pngChunks(f.chunks[pngFraming+int(binary.BigEndian.Uint32(f.chunks)):]) {
		if c.name == "fcTL" {
			break
		}
		switch c.name {
		case "IDAT":
			file = append(file, c.whole...)
		case "fdAT":
			file = appendPNGChunk(file, "IDAT", c.data[4:])
		}
	}
	return appendPNGChunk(file, "IEND")
}

func appendNumbers(data []byte, numbers ...int) []byte {
	for _, n := range numbers {
		data = binary.BigEndian.AppendUint32(data, uint32(n))
	}
	return data
}

// JoinPNGs makes an animation of stills that have one layout of pixels. Each
// replaces the area of its patch; the first patch is the whole canvas.
func JoinPNGs(stills [][]byte, patches []Patch, plays int) []byte {
	file := []byte(PNGSignature)
	sequence := -1
	nextInSequence := func() []byte {
		sequence++
		return appendNumbers(make([]byte, 0, frameControlSize), sequence)
	}
	for i, still := range stills {
		for c := range pngChunks(still[len(PNGSignature):]) {
			switch {
			case c.name == "IHDR":
				if i == 0 {
					file = appendPNGChunk(append(file, c.whole...), "acTL", appendNumbers(nil, len(stills), plays))
				}
				file = appendPNGChunk(file, "fcTL", appendFrameControl(nextInSequence(), patches[i]))
			case c.name == "IDAT" && i == 0:
				file = append(file, c.whole...)
			case c.name == "IDAT":
				file = appendPNGChunk(file, "fdAT", nextInSequence(), c.data)
			}
		}
	}
	return appendPNGChunk(file, "IEND")
}

func appendFrameControl(data []byte, p Patch) []byte {
	data = appendNumbers(data, p.Bounds.Dx(), p.Bounds.Dy(), p.Bounds.Min.X, p.Bounds.Min.Y)
	numerator, denominator := p.Delay, 1000
	if numerator > math.MaxUint16 {
		numerator, denominator = min(p.Delay/1000, math.MaxUint16), 1
	}
	data = binary.BigEndian.AppendUint16(data, uint16(numerator))
	data = binary.BigEndian.AppendUint16(data, uint16(denominator))
	return append(data, byte(p.Disposal), 0)
}
