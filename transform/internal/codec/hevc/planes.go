// Package hevc decodes the tiles of a HEIC photo with libde265, straight into the
// resampler. libheif would decode all of them, and convert their colours at full size.
package hevc

import (
	"fmt"
	"image"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// roughScale is where the edges of blocks are lost in the resize, so that the filters that hide them can be left out.
const roughScale = 0.55

// spread is how many pixels a side one of a plane's samples covers.
func spread(plane int) int { return min(plane+1, 2) }

// Orientation returns what makes a grid upright.
func Orientation(m *container.Grid) (o raster.Orientation) {
	for _, turn := range m.Turns {
		o = o.Then(raster.Anticlockwise(turn.Anticlockwise))
		o = o.Then(raster.Orientation{FlipX: turn.Sideways, FlipY: turn.UpsideDown})
	}
	return o
}

// UprightSize returns a grid's size as it is shown.
func UprightSize(m *container.Grid) geometry.Dimensions {
	return Orientation(m).Dimensions(geometry.Dimensions{W: m.Size.X, H: m.Size.Y})
}

// Memory returns the bytes that [Planes] holds beside its result: a row of tiles, and libde265's state for one.
func Memory(m *container.Grid) float64 {
	const rowBytes, decoderBytes = 1.5, 6
	return float64(m.TileSize.Y) * (rowBytes*float64(m.Size.X+m.TileSize.X) + decoderBytes*float64(m.TileSize.X))
}

// Planes returns full-range Y, Cb and Cr, each brought to its target within the upright image.
func Planes(m *container.Grid, targets [3]raster.Target) ([]*raster.Image, raster.Matrix, error) {
	r := newReading(m, targets)
	luma := targets[0]
	scale := max(float64(luma.Output.W)/luma.Window.W, float64(luma.Output.H)/luma.Window.H)
	d := newDecoder(scale > roughScale)
	defer d.close()
	for row := r.tiles.Min.Y; row < r.tiles.Max.Y; row++ {
		for column := r.tiles.Min.X; column < r.tiles.Max.X; column++ {
			t, err := d.decode(m.Units(column, row), m.TileSize)
			if err == nil && r.resamplers == nil {
				err = r.begin(t)
			}
			if err != nil {
				return nil, r.matrix, err
			}
			r.place(t, column)
		}
		r.push(row)
	}
	var planes []*raster.Image
	for _, resampler := range r.resamplers {
		planes = append(planes, resampler.Image().Orient(Orientation(m)))
	}
	return planes, r.matrix, nil
}

// reading joins one row of tiles at a time.
type reading struct {
	*container.Grid
	scalings [3]raster.Scaling
	// tiles are those under the targets.
	tiles image.Rectangle

	// The rest is set by the first tile.
	matrix     raster.Matrix
	strips     []*raster.Image
	resamplers []*raster.Resampler
}

func newReading(m *container.Grid, targets [3]raster.Target) *reading {
	r := &reading{Grid: m}
	upright, size := Orientation(m), UprightSize(m)
	for i, target := range targets {
		target.Window = upright.Stored(target.Window, geometry.Size{W: float64(size.W), H: float64(size.H)})
		target.Output = upright.Dimensions(target.Output)
		step := spread(i)
		samples := geometry.Dimensions{W: (m.Size.X + step - 1) / step, H: (m.Size.Y + step - 1) / step}
		density := 1 / float64(spread(i))
		r.scalings[i] = target.On(samples, raster.Density{Across: density, Down: density})
		r.tiles = r.tiles.Union(raster.CellsUnder(r.scalings[i].Needs(), m.TileSize.Div(spread(i))))
	}
	return r
}

// matrices goes by the code points of ITU-T H.273. As in libheif, an image that names none has JPEG's.
var matrices = map[int]raster.Matrix{
	1: {Red: 0.2126, Blue: 0.0722}, 2: raster.JFIF, 5: raster.JFIF, 6: raster.JFIF, 9: {Red: 0.2627, Blue: 0.0593},
}

var toFullRange = [3]raster.Levels{
	{Gain: 255.0 / 219, Offset: -16 * 255.0 / 219},
	{Gain: 255.0 / 224, Offset: 128 - 128*255.0/224},
	{Gain: 255.0 / 224, Offset: 128 - 128*255.0/224},
}

func (r *reading) begin(first tile) error {
	if r.StatesCoding {
		first.matrix, first.fullRange = r.Matrix, r.FullRange
	}
	var isKnown bool
	if r.matrix, isKnown = matrices[first.matrix]; !isKnown {
		return container.Unsupported(fmt.Sprint("colour matrix number ", first.matrix))
	}
	for i, scaling := range r.scalings {
		if !first.fullRange {
			scaling.Levels = toFullRange[i]
		}
		size := r.TileSize.Div(spread(i))
		r.strips = append(r.strips, raster.New(r.tiles.Dx()*size.X, size.Y, raster.Grey))
		r.resamplers = append(r.resamplers, raster.NewResampler(scaling))
	}
	return nil
}

func (r *reading) place(t tile, column int) {
	for i, plane := range t.planes {
		width, strip := plane.Bounds.Dx(), r.strips[i]
		for y := range strip.H {
			copy(strip.Pix[y*strip.W+(column-r.tiles.Min.X)*width:][:width], plane.Pix[y*plane.Stride:])
		}
	}
}

func (r *reading) push(row int) {
	for i, strip := range r.strips {
		corner := image.Pt(r.tiles.Min.X*r.TileSize.X/spread(i), row*strip.H)
		bounds := image.Rect(0, 0, strip.W, strip.H).Add(corner)
		r.resamplers[i].Push(raster.Strip{Bounds: bounds, Pix: strip.Pix, Stride: strip.W})
	}
}
