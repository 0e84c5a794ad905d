package svgfix

import (
	"fmt"
	"math"
	"strings"

	"golang.org/x/net/html"
)

// filterInSRGB is for CSS's filter functions, which librsvg runs in linear light.
// Those that change colours are spelled out as a filter element, where that can be said.
func (d *Document) filterInSRGB() {
	made := map[string]*html.Node{}
	var added []*html.Node
	for n := range elements(d.root) {
		list := d.property(n, "filter")
		if !strings.Contains(list, "(") || strings.Contains(list, "url(") {
			continue
		}
		d.setStyle(n, "color-interpolation-filters", "sRGB")
		filter, isKnown := made[list]
		if !isKnown {
			filter = d.colourFilter(list, fmt.Sprint("refract-filter-", len(made)))
			made[list] = filter
		}
		if filter == nil {
			continue
		}
		if !isKnown {
			added = append(added, filter)
		}
		d.setStyle(n, "filter", "url(#"+attribute(filter, "id")+")")
	}
	for _, filter := range added {
		d.root.AppendChild(filter)
	}
}

// colourFilter returns nil for a list with a function of another kind, such as blur().
func (d *Document) colourFilter(list, id string) *html.Node {
	// The region is clipped to the canvas. One by the element's bounds would cut off its stroke.
	filter := d.newElement("filter", "id", id, "color-interpolation-filters", "sRGB",
		"filterUnits", "userSpaceOnUse", "x", "-1000%", "y", "-1000%", "width", "2100%", "height", "2100%")
	if strings.TrimSpace(cssFunction.ReplaceAllString(list, "")) != "" {
		return nil
	}
	for _, call := range cssFunction.FindAllStringSubmatch(list, -1) {
		values := colourMatrix(strings.ToLower(call[1]), strings.TrimSpace(call[2]))
		if values == nil {
			return nil
		}
		filter.AppendChild(d.newElement("feColorMatrix", "values", format(values...)))
	}
	return filter
}

type mixer [3][3]float64

var (
	greyMixer  = mixer{{0.213, 0.715, 0.072}, {0.213, 0.715, 0.072}, {0.213, 0.715, 0.072}}
	sepiaMixer = mixer{{0.393, 0.769, 0.189}, {0.349, 0.686, 0.168}, {0.272, 0.534, 0.131}}
	// quarterHue is what the sine of a turn of the hue adds.
	quarterHue = mixer{{-0.213, -0.715, 0.928}, {0.143, 0.140, -0.283}, {-0.787, 0.715, 0.072}}
)

func colourMatrix(function, argument string) []float64 {
	amount := factor(argument, 1)
	share := min(amount, 1)
	linear := func(slope, offset, opacity float64) []float64 {
		return []float64{slope, 0, 0, 0, offset, 0, slope, 0, 0, offset, 0, 0, slope, 0, offset, 0, 0, 0, opacity, 0}
	}
	switch function {
	case "hue-rotate":
		sin, cos := math.Sincos(radians(argument))
		values := towards(greyMixer, 1-cos)
		for i := range 9 {
			values[i/3*5+i%3] += sin * quarterHue[i/3][i%3]
		}
		return values
	case "grayscale":
		return towards(greyMixer, share)
	case "saturate":
		return towards(greyMixer, 1-amount)
	case "sepia":
		return towards(sepiaMixer, share)
	case "invert":
		return linear(1-2*share, share, 1)
	case "brightness":
		return linear(amount, 0, 1)
	case "contrast":
		return linear(amount, (1-amount)/2, 1)
	case "opacity":
		return linear(1, 0, share)
	}
	return nil
}

// towards mixes a share of a matrix with the one that changes nothing.
func towards(rows mixer, share float64) (values []float64) {
	for i, row := range rows {
		mixed := []float64{share * row[0], share * row[1], share * row[2], 0, 0}
		mixed[i] += 1 - share
		values = append(values, mixed...)
	}
	return append(values, 0, 0, 0, 1, 0)
}
