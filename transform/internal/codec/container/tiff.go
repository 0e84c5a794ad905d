package container

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// The tags of a TIFF directory.
const (
	tiffBits, tiffCompression, tiffPhotometric      = 258, 259, 262
	tiffSamples, tiffPlanar, tiffSampleFormat       = 277, 284, 339
	tiffStripOffsets, tiffStripSizes                = 273, 279
	tiffTileOffsets, tiffTileSizes                  = 324, 325
	tiffRowsPerStrip, tiffTileWidth, tiffTileLength = 278, 322, 323
)

var (
	ordinaryCompressions = []int{1, 2, 3, 4, 5, 7, 8, 32773, 32946}
	compressionNames     = map[int]string{
		6: "old-style JPEG", 32809: "ThunderScan", 33003: "JPEG 2000", 33005: "JPEG 2000", 34712: "JPEG 2000",
		34661: "JBIG", 34887: "LERC", 34925: "LZMA", 50000: "Zstandard", 50001: "WebP", 50002: "JPEG XL",
	}
	photometricNames = map[int]string{
		4: "a transparency mask", 9: "ICC Lab colour", 10: "ITU Lab colour", 32803: "raw sensor data",
		34892: "raw sensor data", 32844: "LogL samples", 32845: "LogLuv samples",
	}
)

type tiffFile struct {
	data  []byte
	order binary.ByteOrder
	// width is the bytes of an offset.
	width int
	short bool
}

func (t *tiffFile) number(at, width int) int {
	if at < 0 || at > len(t.data)-width {
		t.short = true
		return 0
	}
	switch width {
	case 2:
		return int(t.order.Uint16(t.data[at:]))
	case 4:
		return int(t.order.Uint32(t.data[at:]))
	case 8:
		return int(t.order.Uint64(t.data[at:]) & (1<<62 - 1))
	}
	return int(t.data[at])
}

var layoutTags = []int{
	tiffBits, tiffCompression, tiffPhotometric, tiffSamples, tiffPlanar, tiffSampleFormat,
	tiffStripOffsets, tiffStripSizes, tiffTileOffsets, tiffTileSizes,
	tiffRowsPerStrip, tiffTileWidth, tiffTileLength,
}

// tags returns the numbers of some tags of the first directory.
func (t *tiffFile) tags(wanted ...int) map[int][]int {
	const mostValues = 1 << 20
	tags := map[int][]int{}
	directory := t.number(t.width, t.width)
	countWidth := map[int]int{4: 2, 8: 8}[t.width]
	for i := range t.number(directory, countWidth) {
		entry := directory + countWidth + i*(4+2*t.width)
		tag, count := t.number(entry, 2), min(t.number(entry+4, t.width), mostValues)
		if t.short {
			break
		} else if !slices.Contains(wanted, tag) || tags[tag] != nil {
			continue
		}
		valueWidth := max(1, map[int]int{3: 2, 4: 4, 16: 8}[t.number(entry+2, 2)])
		values := entry + 4 + t.width
		if count*valueWidth > t.width {
			values = t.number(values, t.width)
		}
		for k := 0; k < count && !t.short; k++ {
			tags[tag] = append(tags[tag], t.number(values+k*valueWidth, valueWidth))
		}
	}
	return tags
}

func newTIFFFile(file []byte) *tiffFile {
	const bigTIFF = 43
	t := &tiffFile{data: file, order: binary.BigEndian, width: 4}
	if t.number(0, 1) == 'I' {
		t.order = binary.LittleEndian
	}
	if t.number(2, 2) == bigTIFF {
		t.width = 8
	}
	return t
}

// CheckTIFFDepth refuses what libvips would take and misread: several samples of less than a byte.
func CheckTIFFDepth(file []byte) error {
	tags := newTIFFFile(file).tags(layoutTags...)
	bits, samples := append(tags[tiffBits], 1)[0], append(tags[tiffSamples], 1)[0]
	if bits < 8 && samples > 1 {
		return Unsupported(fmt.Sprintf("%d-bit samples", bits))
	}
	return nil
}

// TIFFReadAtOnce returns how many rows of the first page must be unpacked together,
// the pixels of a tile, which may be larger than the page, and the most bytes that are unpacked at once.
func TIFFReadAtOnce(file []byte) (rows int, tile float64, packed int) {
	const none, jpeg = 1, 7
	tags := newTIFFFile(file).tags(layoutTags...)
	value := func(tag, usual int) int { return append(tags[tag], usual)[0] }
	compression := value(tiffCompression, none)
	if compression != none {
		packed = slices.Max(slices.Concat([]int{0}, tags[tiffStripSizes], tags[tiffTileSizes]))
	}
	// Any other strip can be read row by row.
	rows = 1
	if compression == jpeg || value(tiffPlanar, 1) != 1 {
		rows = value(tiffRowsPerStrip, math.MaxInt32)
	}
	return value(tiffTileLength, rows), float64(value(tiffTileWidth, 0)) * float64(value(tiffTileLength, 0)), packed
}

// CheckTIFF says why a file that libvips has refused may be unreadable: it is
// cut short, or has an unusual feature. It returns nil if it sees neither.
func CheckTIFF(file []byte) error {
	t := newTIFFFile(file)
	tags := t.tags(layoutTags...)
	offsets := slices.Concat(tags[tiffStripOffsets], tags[tiffTileOffsets])
	sizes := slices.Concat(tags[tiffStripSizes], tags[tiffTileSizes])
	for i := range min(len(offsets), len(sizes)) {
		t.short = t.short || offsets[i]+sizes[i] > len(file)
	}
	if t.short || t.lastPageIsCut() {
		return ErrCutShort
	}
	return unusualTIFFFeature(func(tag, usual int) int { return append(tags[tag], usual)[0] })
}

// lastPageIsCut follows the chain of directories, which libvips ends without a word where the file does.
func (t *tiffFile) lastPageIsCut() bool {
	const mostPages = 10_000
	countWidth := map[int]int{4: 2, 8: 8}[t.width]
	directory := t.number(t.width, t.width)
	for page := 0; page < mostPages && directory != 0 && !t.short; page++ {
		entries := min(t.number(directory, countWidth), len(t.data))
		directory = t.number(directory+countWidth+entries*(4+2*t.width), t.width)
	}
	return t.short
}

func unusualTIFFFeature(value func(tag, usual int) int) error {
	const palette, inks, ycbcr, lab, jpeg, floats, planes = 3, 5, 6, 8, 7, 3, 2
	bits, samples := value(tiffBits, 1), value(tiffSamples, 1)
	compression, photometric := value(tiffCompression, 1), value(tiffPhotometric, 1)
	switch {
	case photometricNames[photometric] != "":
		return Unsupported(photometricNames[photometric])
	case compressionNames[compression] != "":
		return Unsupported(compressionNames[compression] + " compression")
	case !slices.Contains(ordinaryCompressions, compression):
		return Unsupported(fmt.Sprint("compression number ", compression))
	case value(tiffSampleFormat, 1) > floats:
		return Unsupported("complex or untyped samples")
	case value(tiffSampleFormat, 1) == floats && bits < 32:
		return Unsupported(fmt.Sprintf("%d-bit floating-point samples", bits))
	case bits > 8 && bits != 16 && bits != 32, bits < 8 && (samples > 1 || 8%max(bits, 1) != 0):
		return Unsupported(fmt.Sprintf("%d-bit samples", bits))
	case photometric == ycbcr && compression != jpeg:
		return Unsupported("YCbCr colour without JPEG compression")
	case compression == jpeg && bits != 8:
		return Unsupported(fmt.Sprintf("%d-bit JPEG compression", bits))
	case value(tiffPlanar, 1) == planes && samples > 1:
		return Unsupported("this layout of separate planes")
	case photometric == palette && (samples > 1 || bits > 8):
		return Unsupported("a palette with wide or extra samples")
	case photometric == inks && samples < 4, photometric == lab && (samples < 3 || bits > 16):
		return Unsupported(fmt.Sprintf("%d samples of %d bits in this colour space", samples, bits))
	case float64(value(tiffTileWidth, 0))*float64(value(tiffTileLength, 0))*float64(samples*bits/8) > 100e6:
		return Unsupported("tiles of over 100 MB")
	}
	return nil
}
