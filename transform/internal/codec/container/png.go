package container

import (
	"encoding/binary"
	"hash/crc32"
	"iter"
	"slices"
)

// PNGSignature begins every PNG file.
const PNGSignature = "\x89PNG\r\n\x1a\n"

const (
	pngHeaderSize = 13
	// pngFraming is a chunk's length, name and checksum.
	pngFraming = 12
)

type pngChunk struct {
	name string
	// whole has data within its framing.
	data, whole []byte
}

func (c pngChunk) isIntact() bool {
	end := len(c.whole) - 4
	return crc32.ChecksumIEEE(c.whole[4:end]) == binary.BigEndian.Uint32(c.whole[end:])
}

// pngChunks yields the whole chunks at the start of data, up to IEND.
func pngChunks(data []byte) iter.Seq[pngChunk] {
	return func(yield func(pngChunk) bool) {
		for rest := data; len(rest) >= pngFraming; {
			size := pngFraming + int(binary.BigEndian.Uint32(rest))
			if size > len(rest) {
				return
			}
			c := pngChunk{string(rest[4:8]), rest[8 : size-4], rest[:size]}
			if !yield(c) || c.name == "IEND" {
				return
			}
			rest = rest[size:]
		}
	}
}

func appendPNGChunk(file []byte, name string, parts ...[]byte) []byte {
	start := len(file)
	file = append(append(file, 0, 0, 0, 0), name...)
	for _, part := range parts {
		file = append(file, part...)
	}
	binary.BigEndian.PutUint32(file[start:], uint32(len(file)-start-8))
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start+4:]))
}

// PNG is what a file says before its pixels.
type PNG struct {
	// chunks is the file after its signature.
	chunks []byte
	// leading holds the first intact chunk of each name that matters.
	leading map[string][]byte
}

// leadingSizes has the chunks that count before the pixels, and their sizes; 0 is any.
var leadingSizes = map[string]int{
	"IHDR": pngHeaderSize, "PLTE": 0, "tRNS": 0, "acTL": 8,
	"cICP": 4, "sRGB": 1, "gAMA": 4, "cHRM": 32, "cLLI": 8, "mDCV": 24,
}

// ReadPNG reads the chunks that stand before the pixels.
func ReadPNG(file []byte) (*PNG, error) {
	p := &PNG{chunks: file[min(len(PNGSignature), len(file)):], leading: map[string][]byte{}}
	for c := range pngChunks(p.chunks) {
		size, matters := leadingSizes[c.name]
		switch {
		case c.name == "CgBI":
			return nil, Unsupported("Apple's CgBI variant, which is for iOS apps")
		case c.name == "IDAT" || c.name == "IEND":
			return p, nil
		case matters && p.leading[c.name] == nil && (size == 0 || size == len(c.data)) && c.isIntact():
			p.leading[c.name] = c.data
		}
	}
	return nil, ErrCutShort
}

// Has reports whether a chunk stands before the pixels.
func (p *PNG) Has(name string) bool { return p.leading[name] != nil }

// Numbers returns a chunk that stands before the pixels, as numbers of the given width in bytes.
func (p *PNG) Numbers(name string, width int) (numbers []int) {
	for c := (cursor{rest: p.leading[name]}); len(c.rest) >= width; {
		numbers = append(numbers, c.number(width))
	}
	return numbers
}

// begin returns a file of the given size, up to where its pixels go.
func (p *PNG) begin(size []byte) []byte {
	header := p.leading["IHDR"]
	file := appendPNGChunk([]byte(PNGSignature), "IHDR", size, header[min(len(size), len(header)):])
	for _, name := range []string{"PLTE", "tRNS"} {
		if p.Has(name) {
			file = appendPNGChunk(file, name, p.leading[name])
		}
	}
	return file
}

// Bare returns the file with only its pixels, and if animated their timing, in the proper order.
func (p *PNG) Bare(animated bool) []byte {
	bare := p.begin(nil)
	for c := range pngChunks(p.chunks) {
		if c.name == "IDAT" || animated && slices.Contains([]string{"acTL", "fcTL", "fdAT"}, c.name) {
			bare = append(bare, c.whole...)
		}
	}
	return appendPNGChunk(bare, "IEND")
}

// IsPlain reports whether the pixels are RGB or RGBA of 8 bits, in order, with no colour that stands for clear.
func (p *PNG) IsPlain() bool {
	const rgb, rgba = "\x08\x02\x00\x00\x00", "\x08\x06\x00\x00\x00"
	coding := string(p.leading["IHDR"][min(8, len(p.leading["IHDR"])):])
	return coding == rgba || coding == rgb && !p.Has("tRNS")
}

// Data returns the packed pixels.
func (p *PNG) Data() []byte {
	data := make([]byte, 0, len(p.chunks))
	for c := range pngChunks(p.chunks) {
		if c.name == "IDAT" {
			data = append(data, c.data...)
		}
	}
	return data
}
