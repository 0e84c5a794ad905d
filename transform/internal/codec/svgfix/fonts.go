package svgfix

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html"
)

type font struct {
	family       string
	size         float64
	bold, italic bool
}

var (
	// fontShorthand finds the styles, the size and the families.
	fontShorthand = regexp.MustCompile(`^(.*?)([\d.]+(?:px|em|rem|%))(?:\s*/\s*\S+)?\s*(.*)$`)
	boldWeight    = regexp.MustCompile(`bold|\b[6-9]00\b`)
	headingSizes  = map[string]float64{"h1": 2, "h2": 1.5, "h3": 1.17, "h4": 1, "h5": 0.83, "h6": 0.67}
)

// fontOf returns an element's font, be it one of SVG or of HTML.
func (d *Document) fontOf(n *html.Node) font {
	if n == nil || n.Type == html.DocumentNode || !d.afford(10) {
		return font{family: "serif", size: defaultFontSize}
	}
	f := d.fontOf(n.Parent)
	outerSize := f.size
	if factor, isHeading := headingSizes[n.Data]; isHeading {
		f.size, f.bold = factor*outerSize, true
	}
	f.bold = f.bold || is(n, "b", "strong", "th")
	f.italic = f.italic || is(n, "i", "em")

	size, weight, slant := d.property(n, "font-size"), d.property(n, "font-weight"), d.property(n, "font-style")
	family := d.property(n, "font-family")
	if parts := fontShorthand.FindStringSubmatch(d.styleOf(n)["font"].value); parts != nil {
		own := d.styleOf(n)
		size = cmp.Or(own["font-size"].value, parts[2])
		weight = cmp.Or(own["font-weight"].value, parts[1], "normal")
		slant = cmp.Or(own["font-style"].value, parts[1], "normal")
		family = cmp.Or(own["font-family"].value, parts[3])
	}
	if pixels, ok := length(size, outerSize, outerSize); ok {
		f.size = pixels
	}
	f.size = cmp.Or(namedFontSizes[size], f.size)
	if weight != "" && weight != "inherit" {
		f.bold = boldWeight.MatchString(weight)
	}
	if slant != "" && slant != "inherit" {
		f.italic = strings.Contains(slant, "italic") || strings.Contains(slant, "oblique")
	}
	if family != "" && family != "inherit" {
		f.family = family
	}
	return f
}

// css returns the font as declarations.
func (f font) css() string {
	weight, slant := 400, "normal"
	if f.bold {
		weight = 700
	}
	if f.italic {
		slant = "italic"
	}
	return "font-family:" + f.family + ";font-size:" + format(f.size) + "px;font-weight:" + strconv.Itoa(weight) +
		";font-style:" + slant
}

var quoteRemover = strings.NewReplacer(`"`, "", "'", "")

type measured struct{ text, font string }

// widthOf measures a word or a letter in pixels.
func (d *Document) widthOf(text string, f font) float64 {
	// Each measure takes a millisecond or so. Past these bounds a letter has the usual width.
	const mostMeasures, longestText, usualWidth = 2000, 200, 0.55
	key := measured{text, quoteRemover.Replace(f.family) + ","}
	if f.bold {
		key.font += " bold"
	}
	if f.italic {
		key.font += " italic"
	}
	ems, known := d.widths[key]
	if !known {
		ems = usualWidth * float64(utf8.RuneCountInString(text))
	}
	if !known && len(d.widths) < mostMeasures && len(text)+len(key.font) < 2*longestText {
		if exact, err := d.tools.TextWidth(key.text, key.font); err == nil {
			ems = exact
		}
		d.widths[key] = ems
	}
	return ems * f.size
}
