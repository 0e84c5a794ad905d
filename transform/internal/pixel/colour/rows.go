package colour

import (
	"image"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Rows is a frame as its decoder stores it.
type Rows interface {
	Size() geometry.Dimensions
	Layout() Layout
	// Read returns a strip that lasts until the next call. Calls go from top to bottom.
	Read(bounds image.Rectangle) (raster.Strip, error)
}

// Frame is rows that are all in memory.
type Frame struct {
	size   geometry.Dimensions
	layout Layout
	stride int
	Pix    []byte
}

// NewFrame returns a frame of zeros.
func NewFrame(size geometry.Dimensions, l Layout) *Frame {
	return &Frame{size, l, size.W * l.PixelBytes(), make([]byte, size.W*size.H*l.PixelBytes())}
}

// FrameOf shares an image's pixels.
func FrameOf(m *raster.Image) *Frame {
	l := Layout{Colours: min(m.Channels, RGB), Alpha: m.Channels == raster.RGBA}
	return &Frame{geometry.Dimensions{W: m.W, H: m.H}, l, m.Stride(), m.Pix}
}

// Size is part of [Rows].
func (f *Frame) Size() geometry.Dimensions { return f.size }

// Layout is part of [Rows].
func (f *Frame) Layout() Layout { return f.layout }

// Stride is the length of a row in bytes.
func (f *Frame) Stride() int { return f.stride }

// Part shares the pixels within some bounds.
func (f *Frame) Part(bounds image.Rectangle) *Frame {
	start := bounds.Min.Y*f.stride + bounds.Min.X*f.layout.PixelBytes()
	return &Frame{geometry.Dimensions{W: bounds.Dx(), H: bounds.Dy()}, f.layout, f.stride, f.Pix[start:]}
}

// Read is part of [Rows].
func (f *Frame) Read(bounds image.Rectangle) (raster.Strip, error) {
	return raster.Strip{Bounds: bounds, Pix: f.Part(bounds).Pix, Stride: f.stride}, nil
}

// stripRows is small enough to stay in the CPU's cache and large enough to
// hide a decoder's cost for each request.
const stripRows = 16

// Scale reads just the pixels that a resize needs, and returns them resized and in sRGB.
// It fills in the scaling's source and channels.
func Scale(rows Rows, space Space, scaling raster.Scaling) (*raster.Image, error) {
	converter := NewConverter(space, rows.Layout())
	if !converter.canWait() || !scaling.Reduces() || scaling.Premultiplied {
		return scaleWith(converter, rows, scaling)
	}
	m, err := scaleWith(NewConverter(Space{}, rows.Layout()), rows, scaling)
	if err != nil {
		return nil, err
	}
	m.Unpremultiply()
	converter.Convert(m.Pix, m.Pix)
	return m, nil
}

// canWait reports whether the samples may be resized as they are, which leaves far fewer to convert.
func (c *Converter) canWait() bool {
	return c.profile != nil && c.layout.Colours == RGB && !c.layout.Deep
}

func scaleWith(converter *Converter, rows Rows, scaling raster.Scaling) (*raster.Image, error) {
	scaling.Source, scaling.Channels = rows.Size(), converter.Channels()
	resampler := raster.NewResampler(scaling)
	needs := scaling.Needs()
	converted := raster.Strip{Stride: needs.Dx() * scaling.Channels}
	if !converter.Copies() {
		converted.Pix = make([]byte, converted.Stride*min(stripRows, needs.Dy()))
	}
	for y := needs.Min.Y; y < needs.Max.Y; y += stripRows {
		strip, err := rows.Read(image.Rect(needs.Min.X, y, needs.Max.X, min(y+stripRows, needs.Max.Y)))
		if err != nil {
			return nil, err
		}
		if converted.Pix != nil {
			for row := range strip.Bounds.Dy() {
				converter.Convert(converted.Pix[row*converted.Stride:][:converted.Stride], strip.Pix[row*strip.Stride:])
			}
			converted.Bounds = strip.Bounds
			strip = converted
		}
		resampler.Push(strip)
	}
	return resampler.Image(), nil
}

// Whole returns a frame in sRGB at its own size.
func Whole(rows Rows, space Space) (*raster.Image, error) {
	size := rows.Size()
	whole := geometry.Rect{W: float64(size.W), H: float64(size.H)}
	return Scale(rows, space, raster.Scaling{Window: whole, Output: size})
}
