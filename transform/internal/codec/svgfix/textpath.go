package svgfix

import (
	"math"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/refract/refract/geometry"
)

// track is a path as straight stretches, by their distance from its start.
type track []stretch

type stretch struct {
	from, to   geometry.Point
	start, end float64
}

func newTrack(lines []polyline) (t track) {
	travelled := 0.0
	for _, line := range lines {
		for i := 1; i < len(line); i++ {
			from, to := line[i-1], line[i]
			if distance := math.Hypot(to.X-from.X, to.Y-from.Y); distance > 0 {
				t = append(t, stretch{from, to, travelled, travelled + distance})
				travelled += distance
			}
		}
	}
	return t
}

// transformAt returns what moves the origin to a place on the track, facing along it.
func (t track) transformAt(distance float64) (_ string, onTrack bool) {
	i, _ := slices.BinarySearchFunc(t, distance, func(s stretch, distance float64) int {
		return int(math.Copysign(1, s.end-distance))
	})
	if i == len(t) || distance < 0 {
		return "", false
	}
	s := t[i]
	share := (distance - s.start) / (s.end - s.start)
	across, down := s.to.X-s.from.X, s.to.Y-s.from.Y
	at := format(s.from.X+share*across, s.from.Y+share*down)
	return " translate(" + at + ") rotate(" + format(math.Atan2(down, across)*180/math.Pi) + ")", true
}

// layTextOnPaths replaces each textPath, which librsvg leaves out, with a text for each letter.
func (d *Document) layTextOnPaths() {
	targets := d.byReference()
	for _, run := range d.named("textPath") {
		text := run.Parent
		for is(text, "a") {
			text = text.Parent
		}
		data := attribute(run, "path")
		if to := link(run); data == "" && to != nil && is(targets[to.Val], "path") {
			data = attribute(targets[to.Val], "d")
		}
		if data == "" || !is(text, "text") {
			continue
		}
		d.warn("textPath is approximated, letter by letter")
		if t := newTrack(d.flatten(data)); t != nil {
			d.layText(text, run, t)
		}
	}
}

type glyph struct {
	letter  string
	span    *html.Node
	advance float64
	width   float64
}

func (d *Document) glyphsOf(run *html.Node) (glyphs []glyph) {
	const workOfByte = 1000
	afterSpace := true
	for n := range run.Descendants() {
		if n.Type != html.TextNode || is(n.Parent, "title", "desc") || !d.afford(workOfByte*len(n.Data)) {
			continue
		}
		f := d.fontOf(n.Parent)
		spacing, _ := length(d.inherited(n.Parent, "letter-spacing"), 0, f.size)
		for _, letter := range letters(n.Data) {
			blank := strings.TrimFunc(letter, isSpace) == ""
			if blank {
				letter = " "
			}
			if !blank || !afterSpace {
				width := d.widthOf(letter, f)
				glyphs = append(glyphs, glyph{letter, n.Parent, width + spacing, width})
			}
			afterSpace = blank
		}
	}
	if afterSpace {
		return glyphs[:max(0, len(glyphs)-1)]
	}
	return glyphs
}

func (d *Document) layText(text, run *html.Node, t track) {
	glyphs := d.glyphsOf(run)
	total := 0.0
	for _, g := range glyphs {
		total += g.advance
	}
	anchors := map[string]float64{"middle": 0.5, "end": 1}
	distance := lengthOf(run, "startOffset", t[len(t)-1].end) + lengthOf(text, "x", 0) + lengthOf(text, "dx", 0)
	distance -= total * anchors[d.inherited(run, "text-anchor")]
	for _, g := range glyphs {
		if place, onTrack := t.transformAt(distance + g.width/2); onTrack && g.letter != " " {
			letter := d.copyAround(g, text)
			setAttribute(letter, "transform", attribute(text, "transform")+place)
			text.Parent.InsertBefore(letter, text)
		}
		distance += g.advance
	}
}

// copyAround returns a letter within copies of the elements that style it, up to the text.
func (d *Document) copyAround(g glyph, text *html.Node) *html.Node {
	inner := newText(g.letter)
	for n := g.span; n != text.Parent && d.afford(100*len(n.Attr)); n = n.Parent {
		outer := d.newElement("tspan")
		if n == text {
			outer.Data = text.Data
		}
		outer.Attr = slices.Clone(n.Attr)
		removeAttributes(outer, "x", "y", "dx")
		setAttribute(outer, "style", attribute(n, "style")+";text-anchor:middle;letter-spacing:0")
		outer.AppendChild(inner)
		inner = outer
	}
	return inner
}
