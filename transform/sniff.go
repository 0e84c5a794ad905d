package transform

import (
	"bytes"
	"compress/gzip"
	"io"
)

// SniffBytes is as much of a file as [Sniff] looks at. An editor's licence
// comment or entity list can push an SVG's root element far down.
const SniffBytes = 32 << 10

// Sniff tells an image's format from the start of its file, and returns "" for
// anything else. Besides the constants, it may be "heic", "jxl", "tiff", "bmp",
// "ico" or "svg".
func Sniff(file []byte) Format { return readerOf(file).format }

func readerOf(file []byte) reader {
	for _, r := range readers() {
		if r.sniff(file[:min(len(file), SniffBytes)]) {
			return r
		}
	}
	return reader{}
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
	if err != nil || Sniff(unpacked) == "" {
		return file
	}
	rest, err := io.ReadAll(io.LimitReader(reader, limit+1-int64(len(unpacked))))
	if err != nil {
		return file
	}
	return append(unpacked, rest...)
}
