package overviews

import (
	"math"

	"github.com/refract/refract/geometry"
)

// A packing cuts a rectangle in two again and again until each part is a tile.
// Tiles keep their proportions and leave no holes, so a packing has one shape:
// at a height h it is slope·h + offset wide. With five tiles at most, every
// packing can be tried.
type packing struct {
	slope, offset float64
	tile          int
	first, second *packing
	cut           cut
	gap           float64
}

type cut int

const (
	beside cut = iota
	stacked
	// The diagonal cuts leave two corners empty, so they are used only where relations demand them.
	descending
	ascending
)

// set has a bit for each tile.
type set uint

func (s set) has(tile int) bool { return s&(1<<tile) != 0 }

type packer struct {
	aspects     []float64
	constraints []constraint
	gap         float64
	known       map[set][]*packing
}

// packings returns every packing of some tiles whose cuts agree with their order.
func (p *packer) packings(tiles set) (all []*packing) {
	if all, done := p.known[tiles]; done {
		return all
	}
	for tile, aspect := range p.aspects {
		if tiles == 1<<tile {
			all = append(all, &packing{slope: aspect, tile: tile})
		}
	}
	for part := (tiles - 1) & tiles; part > 0; part = (part - 1) & tiles {
		cuts, gap := p.cutsBetween(part, tiles&^part)
		for _, c := range cuts {
			for _, first := range p.packings(part) {
				// Three in a row can be cut in two ways, which give one image.
				if first.first != nil && first.cut == c && c <= stacked {
					continue
				}
				for _, second := range p.packings(tiles &^ part) {
					all = append(all, join(first, second, c, gap))
				}
			}
		}
	}
	p.known[tiles] = all
	return all
}

// cutsBetween returns the cuts that can put first before second, and their gap.
func (p *packer) cutsBetween(first, second set) (_ []cut, gap float64) {
	var forward, backward [nextTo + 1]bool
	for _, c := range p.constraints {
		if first.has(c.a) && second.has(c.b) {
			forward[c.constraintKind] = true
		}
		if first.has(c.b) && second.has(c.a) {
			backward[c.constraintKind] = true
		}
	}
	gap = p.gap
	if forward[restsOn] || forward[attached] || backward[attached] {
		gap = 0
	}
	switch {
	case backward[leftOf], forward[above] && backward[above]:
		return nil, gap
	case forward[leftOf] && forward[above]:
		return []cut{descending}, gap
	case forward[leftOf] && backward[above]:
		return []cut{ascending}, gap
	case backward[above]:
		return nil, gap
	case forward[leftOf]:
		return []cut{beside}, gap
	case forward[above]:
		return []cut{stacked}, gap
	}
	return []cut{beside, stacked}, gap
}

func join(a, b *packing, c cut, gap float64) *packing {
	p := &packing{first: a, second: b, cut: c, gap: gap}
	switch c {
	case beside:
		p.slope = a.slope + b.slope
		p.offset = a.offset + b.offset + gap
	case stacked:
		p.slope = 1 / (1/a.slope + 1/b.slope)
		p.offset = p.slope * (a.offset/a.slope + b.offset/b.slope - gap)
	case descending, ascending:
		p.slope = (a.slope + b.slope) / 2
		p.offset = a.offset + b.offset + gap - p.slope*gap
	}
	return p
}

func (p *packing) widthAt(height float64) float64 { return p.slope*height + p.offset }
func (p *packing) heightAt(width float64) float64 { return (width - p.offset) / p.slope }

// centreIn writes each tile's rectangle, with the whole as large as the area allows.
func (p *packing) centreIn(area geometry.Rect, into []geometry.Rect) {
	height := min(area.H, p.heightAt(area.W))
	p.place(area.X+(area.W-p.widthAt(height))/2, area.Y+(area.H-height)/2, height, into)
}

func (p *packing) place(x, y, height float64, into []geometry.Rect) {
	if p.first == nil {
		into[p.tile] = geometry.Rect{X: x, Y: y, W: p.widthAt(height), H: height}
		return
	}
	half := (height - p.gap) / 2
	switch p.cut {
	case beside:
		p.first.place(x, y, height, into)
		p.second.place(x+p.first.widthAt(height)+p.gap, y, height, into)
	case stacked:
		upper := p.first.heightAt(p.widthAt(height))
		p.first.place(x, y, upper, into)
		p.second.place(x, y+upper+p.gap, height-upper-p.gap, into)
	case descending:
		p.first.place(x, y, half, into)
		p.second.place(x+p.first.widthAt(half)+p.gap, y+half+p.gap, half, into)
	case ascending:
		p.first.place(x, y+half+p.gap, half, into)
		p.second.place(x+p.first.widthAt(half)+p.gap, y, half, into)
	}
}

// pack finds the packing that meets every constraint and has the largest product
// of tile areas, which rewards both a full canvas and tiles of like size.
func pack(
	tiles set, aspects []float64, constraints []constraint, area geometry.Rect, gap float64, into []geometry.Rect,
) (found bool) {
	p := packer{aspects, constraints, gap, map[set][]*packing{}}
	trial := make([]geometry.Rect, len(aspects))
	best := math.Inf(-1)
	for _, candidate := range p.packings(tiles) {
		candidate.centreIn(area, trial)
		score := 0.0
		for tile, r := range trial {
			if tiles.has(tile) {
				score += math.Log(max(0, r.W) * max(0, r.H))
			}
		}
		for _, c := range constraints {
			if !c.holds(trial, gap) {
				score = math.Inf(-1)
			}
		}
		if score > best+1e-9 {
			best = score
			found = true
			candidate.centreIn(area, into)
		}
	}
	return found
}

func (c constraint) holds(rects []geometry.Rect, gap float64) bool {
	const slop = 0.01
	a, b := rects[c.a], rects[c.b]
	// Each is the distance between the two along an axis, or minus their overlap.
	apartX := max(a.X-b.X-b.W, b.X-a.X-a.W)
	apartY := max(a.Y-b.Y-b.H, b.Y-a.Y-a.H)
	switch c.constraintKind {
	case inside:
		return a.X >= b.X && a.Y >= b.Y && a.X+a.W <= b.X+b.W && a.Y+a.H <= b.Y+b.H
	case leftOf:
		return a.X+a.W <= b.X+slop
	case above:
		return a.Y+a.H <= b.Y+slop
	case restsOn:
		return math.Abs(a.Y+a.H-b.Y) <= slop && apartX < -gap
	case attached:
		return math.Abs(max(apartX, apartY)) <= slop && min(apartX, apartY) < -gap
	default:
		return math.Abs(max(apartX, apartY)-gap/2) <= gap/2+slop && min(apartX, apartY) < -gap
	}
}
