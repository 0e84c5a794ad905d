package overviews

import (
	"math"
	"math/bits"
	"slices"

	"github.com/refract/refract/geometry"
)

// layout is where each shown object goes.
type layout struct {
	rects []geometry.Rect
	// parents holds the tile that each is drawn inside, or onCanvas.
	parents []int
	// dropped lists what could not be drawn together with the rest.
	dropped []constraint
}

const onCanvas = -1

// pathTo returns a tile's containers from the outermost, and then the tile.
func (l *layout) pathTo(tile int) []int {
	if tile == onCanvas {
		return nil
	}
	return append(l.pathTo(l.parents[tile]), tile)
}

// arrange lays out tiles of the given proportions, width over height.
func arrange(aspects []float64, constraints []constraint, area geometry.Rect, gap float64) *layout {
	l := &layout{rects: make([]geometry.Rect, len(aspects)), parents: slices.Repeat([]int{onCanvas}, len(aspects))}
	l.nest(constraints)
	l.fill(onCanvas, aspects, constraints, area, gap)
	for _, c := range constraints {
		if !c.holds(l.rects, gap) {
			l.dropped = append(l.dropped, c)
		}
	}
	return l
}

// nest gives each tile the innermost of the tiles that it is in.
func (l *layout) nest(constraints []constraint) {
	for _, c := range constraints {
		if c.constraintKind != inside {
			continue
		}
		parent := l.parents[c.a]
		if parent == onCanvas || slices.Contains(constraints, constraint{inside, c.b, parent}) {
			l.parents[c.a] = c.b
		}
	}
}

// fill packs the tiles that are directly in a parent, and then what is in each of them.
func (l *layout) fill(parent int, aspects []float64, constraints []constraint, area geometry.Rect, gap float64) {
	var tiles set
	for tile := range aspects {
		if l.parents[tile] == parent {
			tiles |= 1 << tile
		}
	}
	if tiles == 0 {
		return
	}
	gap = min(gap, min(area.W, area.H)/20)
	wanted := l.between(tiles, len(l.pathTo(parent)), constraints)
	kept := wanted
	if !pack(tiles, aspects, wanted, area, gap, l.rects) {
		kept = nil
		pack(tiles, aspects, kept, area, gap, l.rects)
		for _, c := range wanted {
			if pack(tiles, aspects, append(kept, c), area, gap, l.rects) {
				kept = append(kept, c)
			}
		}
	}
	if parent == onCanvas {
		l.spread(tiles, kept, area, gap)
	}
	for tile, r := range l.rects {
		if tiles.has(tile) {
			// The rest of the container stays in view, with room for its name below.
			within := geometry.Rect{X: r.X + 0.2*r.W, Y: r.Y + 0.18*r.H, W: 0.6 * r.W, H: 0.58 * r.H}
			l.fill(tile, aspects, constraints, within, gap)
		}
	}
}

// spread gives the tiles one new shape where their relations force them into
// a thin row or stack. They are then drawn as cards, with a name beside each photo.
func (l *layout) spread(tiles set, constraints []constraint, area geometry.Rect, gap float64) {
	const fewestTiles, thin = 3, 0.5
	covered := l.extent(tiles)
	if bits.OnesCount(uint(tiles)) < fewestTiles || covered.W*covered.H >= thin*area.W*area.H {
		return
	}
	// The first round finds the shape of square cards, and the third makes up for the gaps, which do not stretch.
	aspect := 1.0
	for range 3 {
		pack(tiles, slices.Repeat([]float64{aspect}, len(l.rects)), constraints, area, gap, l.rects)
		covered = l.extent(tiles)
		aspect *= area.W / covered.W * covered.H / area.H
	}
}

// extent is the size of the box around some tiles.
func (l *layout) extent(tiles set) geometry.Size {
	left, top, right, bottom := math.Inf(1), math.Inf(1), 0.0, 0.0
	for tile, r := range l.rects {
		if tiles.has(tile) {
			left, top = min(left, r.X), min(top, r.Y)
			right, bottom = max(right, r.X+r.W), max(bottom, r.Y+r.H)
		}
	}
	return geometry.Size{W: right - left, H: bottom - top}
}

// between returns the constraints among some sibling tiles. An order between
// things that are inside two of them passes to those two.
func (l *layout) between(tiles set, depth int, constraints []constraint) (among []constraint) {
	for _, c := range constraints {
		a, b := l.pathTo(c.a), l.pathTo(c.b)
		if c.constraintKind == inside || len(a) <= depth || len(b) <= depth {
			continue
		}
		lifted := constraint{c.constraintKind, a[depth], b[depth]}
		betweenSiblings := lifted.a != lifted.b && tiles.has(lifted.a) && tiles.has(lifted.b)
		applies := c.constraintKind < restsOn || lifted == c
		if betweenSiblings && applies && !slices.Contains(among, lifted) {
			among = append(among, lifted)
		}
	}
	return among
}
