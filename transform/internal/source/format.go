package source

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"io"
	"slices"
	"strings"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/svgfix"
	"github.com/refract/refract/transform/internal/format"
)

// Format is all that is particular to a source format. Each is in a file of its own.
type Format struct {
	Name format.Name
	// title is how a message spells the name, if not in capitals.
	title string
	// mediaType is needed only if it is not image/NAME.
	mediaType string
	// sniff tells the format from the start of a file.
	sniff func(head []byte) bool
	// read fills in a source's header, its colours and the way to decode it.
	read func(*Source) error
	// credit, if set, reads a file's author and copyright.
	credit func(file []byte) container.Credit

	// Vector marks drawings, which are drawn at any size.
	Vector bool
	// Paged marks a format whose frames are pages, and Still one that never has more than one.
	Paged, Still bool
	Cost         Cost
	WorkingCopy  CopyKind
}

// Cost is the milliseconds that decoding takes on one core, for each megapixel and for each megabyte of the file.
// It decides whether a source is drawn from a reduced copy, so a change must raise the render version.
type Cost struct{ Megapixel, Megabyte float64 }

// CopyKind is what may be kept of a decoded source for later renders. Zero is nothing.
type CopyKind int

const (
	// ReducedCopy is all of the image at a fixed, smaller size.
	ReducedCopy CopyKind = iota + 1
	// PlanesCopy is exactly what the decoder yields at one reduction.
	PlanesCopy
)

// Formats is in the order of sniffing: AVIF is a kind of HEIF, and SVG is the slowest to tell.
// The parameter pass prints its list in this order, so a format may be added anywhere, but none moved.
var Formats []Format

// SVG reads the images that it embeds through Formats, so an initialiser would be a cycle.
func init() {
	Formats = []Format{
		jpegFormat,
		pngFormat,
		webpFormat,
		gifFormat,
		avifFormat,
		heicFormat,
		jxlFormat,
		tiffFormat,
		bmpFormat,
		icoFormat,
		svgFormat,
	}
}

// FormatNamed returns a format with nothing but its name if there is no such source format.
func FormatNamed(name format.Name) Format {
	if i := slices.IndexFunc(Formats, func(f Format) bool { return f.Name == name }); i >= 0 {
		return Formats[i]
	}
	return Format{Name: name}
}

// MediaType returns the format's Content-Type.
func (f Format) MediaType() string {
	if f.mediaType != "" {
		return f.mediaType
	}
	return "image/" + string(f.Name)
}

func formatTitles() string {
	var titles []string
	for _, f := range Formats {
		titles = append(titles, cmp.Or(f.title, strings.ToUpper(string(f.Name))))
	}
	return strings.Join(titles[:len(titles)-1], ", ") + " or " + titles[len(titles)-1]
}

// SniffBytes is as much of a file as [Sniff] looks at.
const SniffBytes = 32 << 10

// Sniff tells a format from the start of a file. For anything else the result has no name.
func Sniff(file []byte) Format {
	for _, f := range Formats {
		if f.sniff(file[:min(len(file), SniffBytes)]) {
			return f
		}
	}
	return Format{}
}

// sniffWhole looks further than [Sniff], as an editor's comment or entities can push an SVG's root far down.
func sniffWhole(file []byte) Format {
	f := Sniff(file)
	if f.Name == "" && len(file) > SniffBytes && svgfix.IsSVG(file) {
		return FormatNamed(format.SVG)
	}
	return f
}

// has reports whether one of some texts stands at an offset.
func has(file []byte, offset int, texts ...string) bool {
	for _, text := range texts {
		if end := offset + len(text); end <= len(file) && string(file[offset:end]) == text {
			return true
		}
	}
	return false
}

// gunzip unpacks a file that is stored compressed, as SVGs often are. It stops
// one byte past the limit, and returns any other file as it is.
func gunzip(file []byte, limit int64) []byte {
	reader, err := gzip.NewReader(bytes.NewReader(file))
	if err != nil {
		return file
	}
	unpacked, err := io.ReadAll(io.LimitReader(reader, SniffBytes))
	if err != nil || Sniff(unpacked).Name == "" {
		return file
	}
	rest, err := io.ReadAll(io.LimitReader(reader, limit+1-int64(len(unpacked))))
	if err != nil {
		return file
	}
	return append(unpacked, rest...)
}
