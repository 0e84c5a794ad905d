package overviews

import (
	"bytes"
	"encoding/xml"
	"fmt"

	"github.com/refract/refract/geometry"
)

type theme struct {
	canvas, ink, muted, line, badge string
	// A name tile has its type's hue at these lightnesses.
	tileLightness, nameLightness int
}

var themes = map[string]theme{
	"light": {"#f4f5f7", "#ffffff", "#566070", "#cfd4dc", "#1f2937", 87, 24},
	"dark":  {"#14161c", "#14161c", "#a3adbd", "#3a414f", "#e5e7eb", 24, 88},
}

// svgImage is an image being written as SVG, which a worker then renders like any other.
type svgImage struct {
	bytes.Buffer
	style
	theme
	// unit scales every measure with the style.
	unit float64
	// named lists the tiles whose names are written.
	named []tile
}

func newSVGImage(d *Description) *svgImage {
	s := &svgImage{style: styles[d.Style], theme: themes[d.Theme]}
	s.unit = 0.35 + 0.65*s.width/480
	return s
}

func (s *svgImage) gap() float64 { return 6 * s.unit }

// area is where tiles go, above the badges.
func (s *svgImage) area() geometry.Rect {
	margin := 10 * s.unit
	return geometry.Rect{X: margin, Y: margin, W: s.width - 2*margin, H: s.height - margin - 38*s.unit}
}

func (s *svgImage) printf(format string, args ...any) { fmt.Fprintf(s, format, args...) }

func (s *svgImage) rect(r geometry.Rect, radius float64, attributes string) {
	s.printf(`<rect %s rx="%.2f" %s/>`, bounds(r), radius, attributes)
}

func bounds(r geometry.Rect) string {
	return fmt.Sprintf(`x="%.2f" y="%.2f" width="%.2f" height="%.2f"`, r.X, r.Y, r.W, r.H)
}

func outline(colour string, width float64) string {
	return fmt.Sprintf(`fill="none" stroke="%s" stroke-width="%.1f"`, colour, width)
}

// text centres one line on a point.
func (s *svgImage) text(x, y, size float64, colour, content string) {
	s.printf(`<text x="%.2f" y="%.2f" font-size="%.2f" fill="%s">`, x, y+0.35*size, size, colour)
	_ = xml.EscapeText(s, []byte(content))
	s.printf("</text>")
}

func (s *svgImage) draw(tiles []tile, l *layout, total int) []byte {
	const (
		lettering = `text-anchor="middle" font-weight="600" font-family="Inter, Noto Sans, DejaVu Sans, sans-serif"`
		fadeIn    = `<stop stop-opacity="0"/><stop offset="1" stop-opacity="0.8"/>`
	)
	s.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" %s>`, s.width, s.height, lettering)
	s.printf(`<linearGradient id="shade" x2="0" y2="1">%s</linearGradient>`, fadeIn)
	s.rect(geometry.Rect{W: s.width, H: s.height}, 0, `fill="`+s.canvas+`"`)
	if len(tiles) == 0 {
		s.drawEmpty()
	}
	for depth := 1; depth <= len(tiles); depth++ {
		for i, t := range tiles {
			if len(l.pathTo(i)) == depth {
				s.drawTile(i, t, l.rects[i], depth > 1, l.childrenBottom(i))
			}
		}
	}
	s.drawBadge(count(total, "object"), 0, `fill="`+s.badge+`"`, s.ink)
	if hidden := total - len(tiles); hidden > 0 {
		s.drawBadge(fmt.Sprintf("+%d more", hidden), 1, outline(s.line, s.unit), s.muted)
	}
	s.printf("</svg>")
	return s.Bytes()
}

// childrenBottom returns the lowest edge of the tiles inside one, or 0 if there are none.
func (l *layout) childrenBottom(holder int) (bottom float64) {
	for i, parent := range l.parents {
		if parent == holder {
			bottom = max(bottom, l.rects[i].Y+l.rects[i].H)
		}
	}
	return bottom
}

func (s *svgImage) drawEmpty() {
	const box = "M0-28l26 13v30L0 28l-26-13v-30zM-26-15L0-2l26-13M0-2v30"
	area := s.area()
	u := s.unit
	middle := area.At(geometry.Point{X: 0.5, Y: 0.5})
	s.rect(area, 8*u, fmt.Sprintf(`%s stroke-dasharray="%.1f"`, outline(s.line, 1.5*u), 5*u))
	placing := fmt.Sprintf("translate(%.1f %.1f) scale(%.2f)", middle.X, middle.Y-14*u, u)
	s.printf(`<path transform="%s" d="%s" %s stroke-linejoin="round"/>`, placing, box, outline(s.muted, 2.5))
	s.text(middle.X, middle.Y+36*u, 14*u, s.muted, "Empty")
}

// drawBadge puts a pill at the left (0) or right (1) of the bottom row.
func (s *svgImage) drawBadge(label string, side float64, paint, ink string) {
	area := s.area()
	size := 11.5 * s.unit
	r := geometry.Rect{Y: s.height - 30*s.unit, W: size*ems(label) + 16*s.unit, H: 21 * s.unit}
	r.X = area.X + side*(area.W-r.W)
	s.rect(r, r.H/2, paint)
	s.text(r.X+r.W/2, r.Y+r.H/2, size, ink, label)
}
