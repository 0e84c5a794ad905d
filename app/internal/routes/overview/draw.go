package overview

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/zeebo/xxh3"
	"golang.org/x/text/width"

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

// tile is a shown object with its photo, a JPEG, if it has one.
type tile struct {
	Object
	photo  []byte
	aspect float64
}

// sheet is a picture being written as SVG, which a worker then renders like any other.
type sheet struct {
	bytes.Buffer
	style
	theme
	// unit scales every measure with the style.
	unit float64
}

func newSheet(d *Description) *sheet {
	s := &sheet{style: styles[d.Style], theme: themes[d.Theme]}
	s.unit = 0.35 + 0.65*s.width/480
	return s
}

func (s *sheet) gap() float64 { return 6 * s.unit }

// area is where tiles go, above the badges.
func (s *sheet) area() geometry.Rect {
	margin := 10 * s.unit
	return geometry.Rect{X: margin, Y: margin, W: s.width - 2*margin, H: s.height - margin - 38*s.unit}
}

func (s *sheet) printf(format string, args ...any) { fmt.Fprintf(s, format, args...) }

func (s *sheet) rect(r geometry.Rect, radius float64, attributes string) {
	s.printf(`<rect x="%.2f" y="%.2f" width="%.2f" height="%.2f" rx="%.2f" %s/>`, r.X, r.Y, r.W, r.H, radius, attributes)
}

// text centres one line on a point.
func (s *sheet) text(x, y, size float64, colour, content string) {
	s.printf(`<text x="%.2f" y="%.2f" font-size="%.2f" fill="%s">`, x, y+0.35*size, size, colour)
	_ = xml.EscapeText(s, []byte(content))
	s.printf("</text>")
}

func (s *sheet) draw(tiles []tile, l *layout, total int) []byte {
	s.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" text-anchor="middle" font-weight="600" font-family="Inter, Noto Sans, DejaVu Sans, sans-serif">`, s.width, s.height)
	s.printf(`<linearGradient id="shade" x2="0" y2="1"><stop stop-opacity="0"/><stop offset="1" stop-opacity="0.8"/></linearGradient>`)
	s.rect(geometry.Rect{W: s.width, H: s.height}, 0, `fill="`+s.canvas+`"`)
	if len(tiles) == 0 {
		s.drawEmpty()
	}
	for depth := 1; depth <= len(tiles); depth++ {
		for i, t := range tiles {
			if len(l.lineage(i)) == depth {
				s.drawTile(i, t, l.rects[i], depth > 1, slices.Contains(l.parents, i))
			}
		}
	}
	s.drawBadge(count(total, "object"), 0, `fill="`+s.badge+`"`, s.ink)
	if hidden := total - len(tiles); hidden > 0 {
		s.drawBadge(fmt.Sprintf("+%d more", hidden), 1, fmt.Sprintf(`fill="none" stroke="%s" stroke-width="%.1f"`, s.line, s.unit), s.muted)
	}
	s.printf("</svg>")
	return s.Bytes()
}

func (s *sheet) drawEmpty() {
	area, u := s.area(), s.unit
	middle := area.At(geometry.Point{X: 0.5, Y: 0.5})
	s.rect(area, 8*u, fmt.Sprintf(`fill="none" stroke="%s" stroke-width="%.1f" stroke-dasharray="%.1f"`, s.line, 1.5*u, 5*u))
	s.printf(`<path transform="translate(%.1f %.1f) scale(%.2f)" d="M0-28l26 13v30L0 28l-26-13v-30zM-26-15L0-2l26-13M0-2v30" fill="none" stroke="%s" stroke-width="2.5" stroke-linejoin="round"/>`,
		middle.X, middle.Y-14*u, u, s.muted)
	s.text(middle.X, middle.Y+36*u, 14*u, s.muted, "Empty")
}

// drawBadge puts a pill at the left (0) or right (1) of the bottom row.
func (s *sheet) drawBadge(label string, side float64, paint, ink string) {
	area, size := s.area(), 11.5*s.unit
	r := geometry.Rect{Y: s.height - 30*s.unit, W: size*ems(label) + 16*s.unit, H: 21 * s.unit}
	r.X = area.X + side*(area.W-r.W)
	s.rect(r, r.H/2, paint)
	s.text(r.X+r.W/2, r.Y+r.H/2, size, ink, label)
}

func (s *sheet) drawTile(n int, t tile, r geometry.Rect, nested, holdsOthers bool) {
	radius := min(6*s.unit, r.W/6, r.H/6)
	if nested {
		s.rect(r, radius, fmt.Sprintf(`fill="none" stroke="%s" stroke-width="%.1f"`, s.canvas, 4*s.unit))
	}
	s.printf(`<clipPath id="tile%d">`, n)
	s.rect(r, radius, "")
	s.printf(`</clipPath><g clip-path="url(#tile%d)">`, n)
	name, hue := cmp.Or(strings.TrimSpace(t.Name), string(t.ID)), xxh3.HashString(t.Type)%360
	nameColour, size := fmt.Sprintf("hsl(%d,45%%,%d%%)", hue, s.nameLightness), 11*s.unit
	if t.photo != nil {
		s.printf(`<image x="%.2f" y="%.2f" width="%.2f" height="%.2f" preserveAspectRatio="xMidYMid slice" href="data:image/jpeg;base64,%s"/>`,
			r.X, r.Y, r.W, r.H, base64.StdEncoding.EncodeToString(t.photo))
	} else {
		s.rect(r, 0, fmt.Sprintf(`fill="hsl(%d,45%%,%d%%)"`, hue, s.tileLightness))
	}
	switch {
	case t.photo == nil && !holdsOthers:
		size = min(max(size, r.W/9), 20*s.unit, r.H/2)
		lines := wrap(name, 0.86*r.W/size, min(3, int(r.H/(1.4*size))))
		for i, line := range lines {
			s.text(r.X+r.W/2, r.Y+r.H/2+1.25*size*(float64(i)-float64(len(lines)-1)/2), size, nameColour, line)
		}
	case t.photo == nil || s.names && r.H > 3*size:
		if t.photo != nil {
			s.rect(geometry.Rect{X: r.X, Y: r.Y + r.H - 3*size, W: r.W, H: 3 * size}, 0, `fill="url(#shade)"`)
			nameColour = "#ffffff"
		}
		s.text(r.X+r.W/2, r.Y+r.H-1.05*size, size, nameColour, wrap(name, 0.9*r.W/size, 1)[0])
	}
	s.printf("</g>")
}

// ems estimates a text's width in a bold sans-serif. Tiles clip what it gets wrong.
func ems(text string) (total float64) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth || strings.ContainsRune("MWmw@", r):
			total++
		case strings.ContainsRune(" ijltfrI.,:;'!|", r):
			total += 0.38
		case unicode.IsUpper(r):
			total += 0.77
		default:
			total += 0.68
		}
	}
	return total
}

// wrap breaks a text into at most so many lines, at spaces where it can, and
// ends in an ellipsis if something is left over. There is always one line.
func wrap(text string, emsPerLine float64, maxLines int) (lines []string) {
	rest := []rune(strings.Join(strings.Fields(text), " "))
	for {
		end := min(1, len(rest))
		for end < len(rest) && ems(string(rest[:end+1])) <= emsPerLine {
			end++
		}
		if end == len(rest) {
			return append(lines, string(rest))
		} else if len(lines)+1 >= maxLines {
			return append(lines, strings.TrimSpace(string(rest[:max(1, end-1)]))+"…")
		}
		for space := end; space > 0; space-- {
			if rest[space] == ' ' {
				end = space
				break
			}
		}
		lines, rest = append(lines, string(rest[:end])), []rune(strings.TrimSpace(string(rest[end:])))
	}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
