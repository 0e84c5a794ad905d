package transform

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

var (
	pixelsPerUnit = map[string]float64{"in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96.0 / 72, "pc": 16}

	lengthAttributes = strings.Fields(`x y width height r rx ry cx cy fx fy fr x1 y1 x2 y2 dx dy refX refY markerWidth markerHeight
		style font font-size stroke-width stroke-dasharray stroke-dashoffset letter-spacing word-spacing baseline-shift filter`)

	// The first alternatives step over URLs and strings, which may hold anything.
	physicalLength = regexp.MustCompile(`(?i)url\([^)]*\)|"[^"]*"|'[^']*'|(?:^|[\s:,(/])([+-]?\d*\.?\d+(?:e[+-]?\d+)?)(in|cm|mm|pt|pc)\b`)
)

// withPixelUnits rewrites an SVG's physical lengths as pixels, 96 to the inch as
// in a browser. libvips always counts 72: its dpi option only zooms the result.
func withPixelUnits(file []byte) []byte {
	if !bytes.HasPrefix(file, []byte{0xff, 0xfe}) && !bytes.HasPrefix(file, []byte{0xfe, 0xff}) {
		return rewriteLengths(file)
	}
	utf16 := unicode.UTF16(file[0] == 0xff, unicode.UseBOM)
	text, err := utf16.NewDecoder().Bytes(file)
	if err == nil {
		text, err = utf16.NewEncoder().Bytes(rewriteLengths(text))
	}
	if err != nil {
		return file
	}
	return text
}

func rewriteLengths(file []byte) []byte {
	var rewritten []byte
	copied := 0
	eachPlaceForLengths(file, func(start, end int) {
		for start < end {
			match := physicalLength.FindSubmatchIndex(file[start:end])
			if match == nil {
				return
			}
			if match[2] >= 0 {
				number, _ := strconv.ParseFloat(string(file[start+match[2]:start+match[3]]), 64)
				pixels := number * pixelsPerUnit[strings.ToLower(string(file[start+match[4]:start+match[5]]))]
				rewritten = append(rewritten, file[copied:start+match[2]]...)
				rewritten = append(strconv.AppendFloat(rewritten, pixels, 'g', 9, 64), "px"...)
				copied = start + match[1]
			}
			start += match[1]
		}
	})
	if rewritten == nil {
		return file
	}
	return append(rewritten, file[copied:]...)
}

// eachPlaceForLengths visits style sheets and the values of attributes that take
// lengths, in order. encoding/xml tells no attribute's position.
func eachPlaceForLengths(file []byte, visit func(start, end int)) {
	find := func(from int, text string) int {
		if from < len(file) {
			if i := bytes.Index(file[from:], []byte(text)); i >= 0 {
				return from + i
			}
		}
		return len(file)
	}
	for at := find(0, "<"); at < len(file); at = find(at+1, "<") {
		starts := func(text string) bool { return bytes.HasPrefix(file[at:], []byte(text)) }
		switch {
		case starts("<!--"):
			at = find(at, "-->")
		case starts("<![CDATA["):
			at = find(at, "]]>")
		case starts("<!"), starts("<?"), starts("</"):
		default:
			isSheet := starts("<style") || starts("<svg:style")
			if at = eachLengthAttribute(file, at, visit); isSheet && at < len(file) && file[at-1] != '/' {
				end := find(at, "</")
				visit(at+1, end)
				at = end
			}
		}
	}
}

// eachLengthAttribute returns the position of the tag's ">", or the file's length.
func eachLengthAttribute(file []byte, at int, visit func(start, end int)) int {
	const space = " \t\r\n"
	for {
		before := bytes.IndexAny(file[at:], `"'>`)
		if before < 0 {
			return len(file)
		} else if file[at+before] == '>' {
			return at + before
		}
		start := at + before + 1
		length := bytes.IndexByte(file[start:], file[start-1])
		if length < 0 {
			return len(file)
		}
		name := bytes.TrimRight(file[at:start-1], space+"=")
		if slices.Contains(lengthAttributes, string(name[bytes.LastIndexAny(name, space)+1:])) {
			visit(start, start+length)
		}
		at = start + length + 1
	}
}
