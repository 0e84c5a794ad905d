package pipeline

import (
	"encoding/base64"
	"fmt"
	"image"
	"image/color"

	"github.com/bbrks/go-blurhash"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/plan"
)

// Summary is what a page can show while it waits for an image.
type Summary struct {
	Alpha                         bool
	Colour, BlurHash, Placeholder string
}

// Summarise takes the plan of a small preview.
func (r *Pipeline) Summarise(p *plan.Plan) (s Summary, _ error) {
	const placeholderSide, placeholderQuality, hashSide = 16, 50, 32
	preview, err := r.Pixels(p)
	if err != nil {
		return s, err
	}
	s.Alpha = !preview.Opaque()
	preview = preview.Convert(raster.RGBA)
	s.Colour = dominantColour(preview)
	reduced := func(side int) *raster.Image {
		whole := geometry.Rect{W: float64(preview.W), H: float64(preview.H)}
		box := geometry.Dimensions{W: side, H: side}
		m := preview.Scale(whole, geometry.Resize(whole.Size(), box, geometry.Contain, false).Picture)
		m.Unpremultiply()
		return m
	}
	tiny, err := photo.EncodeWebP([]*raster.Image{reduced(placeholderSide)}, placeholderQuality, p.Encoding.WebPEffort)
	if err != nil {
		return s, err
	}
	s.Placeholder = "data:image/webp;base64," + base64.StdEncoding.EncodeToString(tiny)

	small := reduced(hashSide)
	across, down := 4, 3
	if small.H > small.W {
		across, down = down, across
	}
	small.Underlay(color.NRGBA{0xff, 0xff, 0xff, 0xff})
	opaque := &image.NRGBA{Pix: small.Pix, Stride: small.Stride(), Rect: image.Rect(0, 0, small.W, small.H)}
	s.BlurHash, err = blurhash.Encode(across, down, opaque)
	return s, err
}

// dominantColour is the mean of the fullest of 512 boxes of the colour cube.
func dominantColour(m *raster.Image) string {
	var boxes [512]struct{ r, g, b, weight int }
	fullest := &boxes[0]
	for i := 0; i < len(m.Pix); i += raster.RGBA {
		r, g, b, alpha := int(m.Pix[i]), int(m.Pix[i+1]), int(m.Pix[i+2]), int(m.Pix[i+3])
		box := &boxes[r>>5<<6|g>>5<<3|b>>5]
		box.r += r * alpha
		box.g += g * alpha
		box.b += b * alpha
		box.weight += alpha
		if box.weight > fullest.weight {
			fullest = box
		}
	}
	if fullest.weight == 0 {
		return "#ffffff"
	}
	return fmt.Sprintf("#%02x%02x%02x", fullest.r/fullest.weight, fullest.g/fullest.weight, fullest.b/fullest.weight)
}
