package transform

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/xml"
	"io"

	"golang.org/x/text/encoding/unicode"
	texttransform "golang.org/x/text/transform"
)

// SniffBytes is as much of a file as [Sniff] looks at. An editor's licence
// comment or entity list can push an SVG's root element far down.
const SniffBytes = 32 << 10

var signatures = []struct {
	prefix string
	format Format
}{
	{"\xff\xd8\xff", JPEG},
	{"\x89PNG\r\n\x1a\n", PNG},
	{"GIF87a", GIF}, {"GIF89a", GIF},
	{"\xff\x0a", jxl}, {"\x00\x00\x00\x0cJXL \r\n\x87\n", jxl},
	{"II*\x00", tiff}, {"MM\x00*", tiff}, {"II+\x00", tiff}, {"MM\x00+", tiff},
}

var brands = map[string]Format{
	"avif": AVIF, "avis": AVIF,
	"heic": heic, "heix": heic, "heim": heic, "heis": heic, "hevc": heic, "hevx": heic, "mif1": heic, "msf1": heic,
}

// Sniff tells an image's format from the start of its file, and returns "" for
// anything else. Besides the constants, it may be "heic", "jxl", "tiff", "bmp",
// "ico" or "svg".
func Sniff(file []byte) Format {
	file = file[:min(len(file), SniffBytes)]
	has := func(offset int, text string) bool {
		return len(file) >= offset && bytes.HasPrefix(file[offset:], []byte(text))
	}
	for _, s := range signatures {
		if has(0, s.prefix) {
			return s.format
		}
	}
	switch {
	case has(0, "RIFF") && has(8, "WEBP"):
		return WebP
	case has(4, "ftyp"):
		return sniffBrands(file)
	case has(0, "BM") && has(15, "\x00\x00\x00"):
		return bmp
	case has(0, "\x00\x00\x01\x00") && !has(4, "\x00\x00"):
		return ico
	case isSVG(bytes.NewReader(file)):
		return svg
	}
	return ""
}

// sniffBrands reads the whole list: an AVIF may lead with a general HEIF brand.
func sniffBrands(file []byte) (format Format) {
	end := min(len(file), int(binary.BigEndian.Uint32(file)))
	for at := 8; at+4 <= end && format != AVIF; at += 4 {
		if f, ok := brands[string(file[at:at+4])]; ok {
			format = f
		}
	}
	return format
}

func isSVG(file io.Reader) bool {
	decoder := xml.NewDecoder(texttransform.NewReader(file, unicode.BOMOverride(texttransform.Nop)))
	decoder.Strict = false
	// Only the root's name matters, and that is ASCII in any declared encoding.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return false
		}
		switch t := token.(type) {
		case xml.StartElement:
			return t.Name.Local == "svg"
		case xml.CharData:
			if len(bytes.TrimSpace(t)) > 0 {
				return false
			}
		}
	}
}

// gunzip unpacks a file that is stored compressed, as SVGs often are. It stops
// one byte past the limit, and returns any other file as it is.
func gunzip(file []byte, limit int64) []byte {
	reader, err := gzip.NewReader(bytes.NewReader(file))
	if err != nil {
		return file
	}
	unpacked, err := io.ReadAll(io.LimitReader(reader, SniffBytes))
	if err != nil || Sniff(unpacked) == "" {
		return file
	}
	rest, err := io.ReadAll(io.LimitReader(reader, limit+1-int64(len(unpacked))))
	if err != nil {
		return file
	}
	return append(unpacked, rest...)
}
