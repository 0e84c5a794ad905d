package overviews

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform"
)

// denseCount is the number of objects at which density reaches 1.
const denseCount = 20

// Summary describes a drawn overview. It is stored without URL and Stale.
type Summary struct {
	URL              string     `json:"url"`
	Key              string     `json:"key"`
	Version          int        `json:"version"`
	GeneratedAt      time.Time  `json:"generated_at"`
	Bytes            int        `json:"bytes"`
	Stale            bool       `json:"stale"`
	ObjectCount      int        `json:"object_count"`
	Displayed        []ID       `json:"displayed"`
	HiddenCount      int        `json:"hidden_count"`
	RepresentedTypes []string   `json:"represented_types"`
	HiddenTypes      []string   `json:"hidden_types"`
	Positions        []Position `json:"positions"`
	Density          float64    `json:"density"`
	Alt              string     `json:"alt"`
	Warnings         []string   `json:"warnings"`
}

// Position is a tile's place in the image, in pixels. A higher Z is drawn on top.
type Position struct {
	ID     ID  `json:"id"`
	X      int `json:"x"`
	Y      int `json:"y"`
	Width  int `json:"width"`
	Height int `json:"height"`
	Z      int `json:"z"`
}

// compose lays the tiles out, and returns the image as SVG with what there is to say of it.
func compose(d *Description, tiles []tile, w *warnings) ([]byte, Summary) {
	var (
		shown   []Object
		aspects []float64
	)
	for _, t := range tiles {
		shown = append(shown, t.Object)
		aspects = append(aspects, t.aspect)
	}
	s := newSVGImage(d)
	l := arrange(aspects, constraintsOf(d, shown, w), s.area(), s.gap())
	for _, c := range l.dropped {
		const why = "it cannot be drawn together with the other relations"
		w.add("dropped %q %s %q: %s", shown[c.a].ID, c.constraintKind, shown[c.b].ID, why)
	}
	a := Summary{
		ObjectCount:      len(d.Objects),
		HiddenCount:      len(d.Objects) - len(shown),
		Density:          min(1, float64(len(d.Objects))/denseCount),
		Displayed:        []ID{},
		RepresentedTypes: []string{},
		HiddenTypes:      []string{},
		Positions:        []Position{},
	}
	for i, o := range shown {
		r := roundEdges(l.rects[i])
		l.rects[i] = r
		a.Displayed = append(a.Displayed, o.ID)
		a.Positions = append(a.Positions, Position{o.ID, int(r.X), int(r.Y), int(r.W), int(r.H), len(l.pathTo(i)) - 1})
	}
	counts := map[string]int{}
	for _, o := range d.Objects {
		counts[o.Type]++
	}
	commonestFirst := func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) }
	types := slices.SortedFunc(maps.Keys(counts), commonestFirst)
	for _, name := range types {
		if slices.ContainsFunc(shown, func(o Object) bool { return o.Type == name }) {
			a.RepresentedTypes = append(a.RepresentedTypes, name)
		} else {
			a.HiddenTypes = append(a.HiddenTypes, name)
		}
	}
	a.Alt = altText(len(d.Objects), types, counts)
	drawing := s.draw(tiles, l, len(d.Objects))
	for _, t := range s.named {
		if missing := transform.MissingGlyphs(string(start(t.label()))); missing != "" {
			w.add("no installed font has the letters %q in the name of %q", missing, t.ID)
		}
	}
	a.Warnings = w.list()
	return drawing, a
}

// roundEdges rounds edges and not sizes, so that tiles that touch still do.
func roundEdges(r geometry.Rect) geometry.Rect {
	round := func(v float64) float64 { return math.Round(v + 1e-6) }
	left, top := round(r.X), round(r.Y)
	return geometry.Rect{X: left, Y: top, W: round(r.X+r.W) - left, H: round(r.Y+r.H) - top}
}

func altText(total int, types []string, counts map[string]int) string {
	const named = 10
	if total == 0 {
		return "An empty container."
	}
	var parts []string
	others := total
	for _, name := range types[:min(named, len(types))] {
		// A type's name is the application's, and may be of any language and number.
		kind := "type " + name
		if name == unknownType {
			kind = "unknown type"
		}
		parts = append(parts, fmt.Sprint(counts[name], " of ", kind))
		others -= counts[name]
	}
	if others > 0 {
		parts = append(parts, fmt.Sprint(others, " of other types"))
	}
	return fmt.Sprintf("A container with %s: %s.", count(total, "object"), strings.Join(parts, ", "))
}
