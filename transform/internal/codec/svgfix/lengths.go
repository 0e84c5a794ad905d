package svgfix

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

const defaultFontSize = 16

var (
	pixelsPerUnit = map[string]float64{
		"in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96.0 / 72, "pc": 16, "rem": defaultFontSize,
	}

	lengthAttributes = strings.Fields(`x y width height r rx ry cx cy fx fy fr x1 y1 x2 y2 dx dy refX refY
		markerWidth markerHeight style font font-size stroke-width stroke-dasharray stroke-dashoffset
		letter-spacing word-spacing baseline-shift filter transform-origin startOffset`)

	// The first alternatives step over URLs and strings, which may hold anything.
	physicalLength = regexp.MustCompile(`(?i)url\([^)]*\)|"[^"]*"|'[^']*'|` +
		`(^|[\s:,(/])([+-]?\d*\.?\d+(?:e[+-]?\d+)?)(in|cm|mm|pt|pc|rem)\b`)
)

// usePixels rewrites physical lengths as pixels, 96 to the inch as in a browser.
// libvips always counts 72: its dpi option only zooms the result. librsvg lacks rem.
func (d *Document) usePixels() {
	for n := range elements(d.root) {
		for i, a := range n.Attr {
			if slices.Contains(lengthAttributes, a.Key) {
				n.Attr[i].Val = withPixels(a.Val)
			}
		}
		if is(n, "style") {
			for text := range n.ChildNodes() {
				text.Data = withPixels(text.Data)
			}
		}
	}
}

// mayHaveUnit spares most values the regular expression, which is slow.
func mayHaveUnit(text string) bool {
	for i := 0; i+2 < len(text); i++ {
		if isDigit(text[i]) && !isDigit(text[i+1]) && startsUnit(text[i+1:]) {
			return true
		}
	}
	return false
}

func startsUnit(text string) bool {
	return pixelsPerUnit[strings.ToLower(text[:2])] != 0 || strings.HasPrefix(text, "rem")
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func withPixels(text string) string {
	if !mayHaveUnit(text) {
		return text
	}
	return physicalLength.ReplaceAllStringFunc(text, func(match string) string {
		parts := physicalLength.FindStringSubmatch(match)
		if parts == nil || parts[2] == "" {
			return match
		}
		number, _ := strconv.ParseFloat(parts[2], 64)
		return parts[1] + format(number*pixelsPerUnit[strings.ToLower(parts[3])]) + "px"
	})
}

// format writes numbers with a space between them.
func format(numbers ...float64) string {
	texts := make([]string, len(numbers))
	for i, n := range numbers {
		texts[i] = strconv.FormatFloat(n, 'g', 9, 64)
	}
	return strings.Join(texts, " ")
}

// length returns pixels, given what 100% and an em are.
func length(text string, whole, em float64) (pixels float64, ok bool) {
	const largest = 1e12
	text = strings.ToLower(strings.TrimSpace(text))
	number := strings.TrimRight(text, "%emprx")
	units := map[string]float64{"": 1, "px": 1, "%": whole / 100, "em": em, "ex": em / 2, "rem": defaultFontSize}
	unit, known := units[text[len(number):]]
	value, err := strconv.ParseFloat(number, 64)
	if !known || err != nil || !(value > -largest && value < largest) {
		return 0, false
	}
	return value * unit, true
}

// lengthOf returns an attribute in pixels, or 0.
func lengthOf(n *html.Node, name string, whole float64) float64 {
	pixels, _ := length(attribute(n, name), whole, defaultFontSize)
	return pixels
}

func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r <= ' ' })
}
