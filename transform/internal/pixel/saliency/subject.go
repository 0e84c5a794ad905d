package saliency

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

const (
	// cellSide is in pixels. A cell is the unit of all that is weighed.
	cellSide = 8
	// centreSpread is how far from the middle, as a share of a side, a cell still counts 61%.
	centreSpread = 0.3
	// A crop that holds this much less than the best one is as good, and the most central of those wins.
	tolerance = 0.04
)

type cell struct {
	// colour is lightness, red against green, and yellow against blue.
	colour    [3]float64
	sharpness float64
	// skin is the share of its pixels that have a skin's colour.
	skin float64
}

type grid struct {
	columns, rows int
	cells         []cell
}

// Subject returns the middle of the crop of the shown size that holds most of
// what is sharp, stands out in colour, or is skin, with a pull to the centre.
func Subject(m *raster.Image, shown geometry.Size) geometry.Point {
	g := measure(m)
	across, down := make([]float64, g.columns), make([]float64, g.rows)
	for i, weight := range g.weights() {
		across[i%g.columns] += weight
		down[i/g.columns] += weight
	}
	return geometry.Point{X: bestMiddle(across, shown.W), Y: bestMiddle(down, shown.H)}
}

func measure(m *raster.Image) grid {
	g := grid{columns: max(1, m.W/cellSide), rows: max(1, m.H/cellSide)}
	g.cells = make([]cell, g.columns*g.rows)
	share := float64(len(g.cells)) / float64(m.W*m.H)
	luma := lumaOf(m)
	at := func(x, y int) float64 { return float64(luma[min(max(y, 0), m.H-1)*m.W+min(max(x, 0), m.W-1)]) }
	for y := range m.H {
		row := g.cells[y*g.rows/m.H*g.columns:]
		for x := range m.W {
			c, rgb := &row[x*g.columns/m.W], m.Pix[(y*m.W+x)*raster.RGB:]
			red, green, blue := float64(rgb[0]), float64(rgb[1]), float64(rgb[2])
			light := float64(luma[y*m.W+x])
			c.colour[0] += share * light
			c.colour[1] += share * (red - green)
			c.colour[2] += share * ((red+green)/2 - blue)
			c.sharpness += share * math.Abs(4*light-at(x-1, y)-at(x+1, y)-at(x, y-1)-at(x, y+1))
			if isSkin(red, green, blue) {
				c.skin += share
			}
		}
	}
	return g
}

// isSkin goes by proportions, which differ little between light and dark skin.
func isSkin(red, green, blue float64) bool {
	return red > 60 && green > 0.58*red && green < 0.85*red && blue > 0.65*green && blue < 1.02*green
}

// weights returns how much each cell draws the eye.
func (g grid) weights() []float64 {
	// These are added to the image's own means, so that noise on a flat image stays small.
	const faintSharpness, faintContrast = 2, 8
	// Lightness counts little, or a dark suit or a white wall would win.
	const lightnessWeight, skinWeight = 0.25, 0.5
	var mean cell
	for _, c := range g.cells {
		mean.sharpness += c.sharpness / float64(len(g.cells))
		mean.skin += c.skin / float64(len(g.cells))
		for i := range mean.colour {
			mean.colour[i] += c.colour[i] / float64(len(g.cells))
		}
	}
	contrasts, meanContrast := make([]float64, len(g.cells)), 0.0
	for i, c := range g.cells {
		hue := math.Hypot(c.colour[1]-mean.colour[1], c.colour[2]-mean.colour[2])
		contrasts[i] = math.Hypot(hue, lightnessWeight*(c.colour[0]-mean.colour[0]))
		meanContrast += contrasts[i] / float64(len(g.cells))
	}
	weights := make([]float64, len(g.cells))
	for i, c := range g.cells {
		sharp := saturating(c.sharpness / (mean.sharpness + faintSharpness))
		distinct := saturating(contrasts[i] / (meanContrast + faintContrast))
		// Where much is skin-coloured, it is wood or sand.
		skin := skinWeight * c.skin * max(0, 1-3*mean.skin)
		x := (float64(i%g.columns)+0.5)/float64(g.columns) - 0.5
		y := (float64(i/g.columns)+0.5)/float64(g.rows) - 0.5
		pull := math.Exp(-(x*x + y*y) / (2 * centreSpread * centreSpread))
		draw := sharp + distinct + skin
		weights[i] = pull * draw * draw
	}
	return weights
}

// saturating keeps one harsh edge or loud colour from outweighing a whole subject.
func saturating(ratio float64) float64 { return ratio * ratio / (ratio*ratio + 2) }

// bestMiddle slides a crop along one axis. What lies near the crop's edges counts less, so the subject is centred.
func bestMiddle(weights []float64, shown float64) float64 {
	const steps = 100
	half := min(shown, 1) / 2
	middleAt := func(step int) float64 { return half + (1-2*half)*float64(step)/steps }
	var held [steps + 1]float64
	most := 0.0
	for step := range held {
		for i, weight := range weights {
			cellWidth := 1 / float64(len(weights))
			off := ((float64(i)+0.5)*cellWidth - middleAt(step)) / max(half, cellWidth)
			held[step] += weight * max(0, 1-off*off*off*off)
		}
		most = max(most, held[step])
	}
	for away := range steps / 2 {
		for _, step := range []int{steps/2 - away, steps/2 + away} {
			if held[step] >= (1-tolerance)*most {
				return middleAt(step)
			}
		}
	}
	if held[0] > held[steps] {
		return middleAt(0)
	}
	return middleAt(steps)
}
