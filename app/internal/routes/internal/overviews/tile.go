package overviews

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/geometry"
)

// tile is a shown object with its photo, a JPEG, if it has one.
type tile struct {
	Object
	photo  []byte
	aspect float64
}

func (t tile) label() string { return cmp.Or(strings.TrimSpace(t.Name), string(t.ID)) }

// divide gives a photo the top or the left of a tile whose shape is not its own, and its name the rest.
func (t tile) divide(r geometry.Rect) (photo, name geometry.Rect) {
	// A photo's side may be so much longer than what a card shows of it.
	const isOwnShape, mostCropped, mostOfCard = 1.25, 2.5, 0.72
	photo, name = r, r
	switch taller := r.H * t.aspect / r.W; {
	case t.photo == nil:
	case taller > isOwnShape:
		photo.H = min(mostCropped*r.W/t.aspect, mostOfCard*r.H)
		name.Y, name.H = r.Y+photo.H, r.H-photo.H
	case 1/taller > isOwnShape:
		photo.W = min(mostCropped*r.H*t.aspect, mostOfCard*r.W)
		name.X, name.W = r.X+photo.W, r.W-photo.W
	default:
		name = geometry.Rect{}
	}
	return photo, name
}

func (s *svgImage) drawTile(n int, t tile, r geometry.Rect, nested bool, childrenBottom float64) {
	radius := min(6*s.unit, r.W/6, r.H/6)
	if nested {
		s.rect(r, radius, outline(s.canvas, 4*s.unit))
	}
	s.printf(`<clipPath id="tile%d">`, n)
	s.rect(r, radius, "")
	s.printf(`</clipPath><g clip-path="url(#tile%d)">`, n)
	defer s.printf("</g>")

	hue := xxh3.HashString(t.Type) % 360
	ink := fmt.Sprintf("hsl(%d,45%%,%d%%)", hue, s.nameLightness)
	hasChildren := childrenBottom > 0
	// A name at the foot gets what the tiles inside leave of it.
	size := min(11*s.unit, (r.Y+r.H-childrenBottom)/1.8)
	photo, room := t.divide(r)
	hasRoom := room.W > 0
	if hasRoom {
		// The edge sets apart cards that touch.
		const card = `fill="hsl(%d,45%%,%d%%)" stroke="%s" stroke-width="%.1f"`
		s.rect(r, 0, fmt.Sprintf(card, hue, s.tileLightness, s.canvas, 2*s.unit))
	}
	if t.photo != nil {
		href := "data:image/jpeg;base64," + base64.StdEncoding.EncodeToString(t.photo)
		s.printf(`<image %s preserveAspectRatio="xMidYMid slice" href="%s"/>`, bounds(photo), href)
	}
	switch {
	case hasRoom && !hasChildren:
		s.centreName(t.label(), room, ink)
	case size < 6*s.unit:
		return
	case hasRoom, s.names && r.H > 3*size:
		if !hasRoom {
			s.rect(geometry.Rect{X: r.X, Y: r.Y + r.H - 3*size, W: r.W, H: 3 * size}, 0, `fill="url(#shade)"`)
			ink = "#ffffff"
		}
		s.text(r.X+r.W/2, r.Y+r.H-1.05*size, size, ink, wrap(t.label(), 0.9*r.W/size, 1)[0])
	default:
		return
	}
	s.named = append(s.named, t)
}

// centreName takes the largest size at which no word is broken or lost, down to one that can still be read.
func (s *svgImage) centreName(name string, r geometry.Rect, ink string) {
	const lineHeight, mostLines = 1.25, 6
	size := min(max(12*s.unit, r.W/9), 17*s.unit, r.H/2)
	whole := string(start(name))
	linesAt := func(size float64) []string {
		return wrap(name, 0.9*r.W/size, min(mostLines, int(r.H/(1.4*size))))
	}
	for size > 8.5*s.unit && strings.Join(linesAt(size), " ") != whole {
		size *= 0.95
	}
	lines := linesAt(size)
	for i, line := range lines {
		s.text(r.X+r.W/2, r.Y+r.H/2+lineHeight*size*(float64(i)-float64(len(lines)-1)/2), size, ink, line)
	}
}
