package container

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
)

// The markers of a JPEG file.
const (
	jpegProgressive                    = 0xc2
	jpegHuffman, jpegConditioning      = 0xc4, 0xcc
	jpegEnd, jpegScan, jpegLS          = 0xd9, 0xda, 0xf7
	jpegJFIF, jpegAdobe, jpegComment   = 0xe0, 0xee, 0xfe
	jpegPlainJFIFSize, jpegFrameFields = 18, 10
)

// jpegSegments yields each marker and its whole segment, a scan with its data, up to the end marker.
func jpegSegments(file []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		for rest := file[min(2, len(file)):]; len(rest) >= 4; {
			// Decoders pass over stray bytes and padding.
			if rest[0] != 0xff || rest[1] == 0xff || rest[1] == 0 {
				rest = rest[1:]
				continue
			}
			marker := rest[1]
			end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
			if marker == jpegEnd || end > len(rest) {
				return
			}
			if marker == jpegScan {
				end += jpegScanLength(rest[end:])
			}
			if !yield(marker, rest[:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// jpegScanLength measures entropy-coded data, which ends at a marker other than a restart.
func jpegScanLength(data []byte) (length int) {
	for {
		escape := bytes.IndexByte(data[length:], 0xff)
		if escape < 0 || length+escape+1 == len(data) {
			return len(data)
		}
		if next := data[length+escape+1]; next != 0 && next&0xf8 != 0xd0 {
			return length + escape
		}
		length += escape + 2
	}
}

func isJPEGFrame(marker byte) bool {
	return marker&0xf0 == 0xc0 && marker != jpegHuffman && marker != jpegConditioning || marker == jpegLS
}

// CheckJPEG names the feature, if any, that keeps libjpeg from reading a file.
func CheckJPEG(file []byte) error {
	for marker, frame := range jpegSegments(file) {
		if isJPEGFrame(marker) && len(frame) >= jpegFrameFields {
			return checkJPEGFrame(marker, &cursor{rest: frame[4:]})
		}
	}
	return nil
}

func checkJPEGFrame(marker byte, fields *cursor) error {
	const lossless, hierarchical = 3, 4
	precision, height := fields.number(1), fields.number(2)
	fields.take(2)
	components := fields.number(1)
	switch {
	case marker == jpegLS:
		return Unsupported("JPEG-LS coding")
	case marker&hierarchical != 0:
		return Unsupported("hierarchical coding")
	case marker&lossless == lossless:
		return Unsupported("lossless coding")
	case precision == 12:
		return Unsupported("12-bit samples")
	case height == 0:
		return Unsupported("a height that follows the pixels (DNL)")
	case components == 2 || components > 4:
		return Unsupported(fmt.Sprint(components, " components"))
	}
	var across, down [5]bool
	for range components {
		factors := fields.number(3) >> 8 & 0xff
		across[min(factors>>4, 4)], down[min(factors&0xf, 4)] = true, true
	}
	for _, used := range [][5]bool{across, down} {
		if used[3] && (used[2] || used[4]) {
			return Unsupported("fractional chroma sampling")
		}
	}
	return nil
}

// BareJPEG returns a file without metadata, previews and trailers. It returns
// nil for arithmetic coding, which browsers cannot show.
func BareJPEG(file []byte) []byte {
	bare := append(make([]byte, 0, len(file)), 0xff, 0xd8)
	for marker, segment := range jpegSegments(file) {
		if isJPEGFrame(marker) && marker > jpegProgressive {
			return nil
		}
		// These two say how the components make a colour.
		namesColours := marker == jpegJFIF && len(segment) == jpegPlainJFIFSize || marker == jpegAdobe
		isMetadata := marker&0xf0 == jpegJFIF || marker == jpegComment
		if namesColours || !isMetadata {
			bare = append(bare, segment...)
		}
	}
	return append(bare, 0xff, jpegEnd)
}
