package effect

import (
	"errors"
	"image"
	"image/color"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Watermark draws an image file, or else a text, over the image.
type Watermark struct {
	File []byte
	Text string
	Ink  color.NRGBA
	// Position and Size are shares of the image.
	Position      geometry.Point
	Size, Opacity float64
	// Rotation is the plan's own, if it has one.
	Rotation *Rotate

	// pixels and at are set by Prepare.
	pixels *raster.Image
	at     image.Point
}

func (w Watermark) Traits() Traits {
	// The fixed memory is for fonts, or for decoding a file of the size that the proxy hands over.
	fixed := 16<<20 + 2*float64(len(w.File))
	return Traits{Order: stageOverlay, Copies: 1 + w.Size, FixedBytes: fixed, AddsChannel: true}
}

// Prepare places the watermark on the source's pixels, not on the canvas, where
// padding or an empty corner could carry it off.
func (w Watermark) Prepare(o Output, load Loader) (_ Step, err error) {
	area := w.Rotation.coveredArea(o.Image)
	margin := min(area.Dx(), area.Dy()) / 32
	room := geometry.Dimensions{W: area.Dx() - 2*margin, H: area.Dy() - 2*margin}
	box := geometry.Dimensions{W: min(room.W, max(1, int(w.Size*float64(area.Dx())+0.5))), H: room.H}
	if w.Text != "" {
		w.pixels, err = w.drawText(box)
	} else {
		w.pixels, err = load(w.File, box)
	}
	if err != nil {
		// The fault is the server's, so it must not pass for one of the source.
		return nil, errors.New("the watermark: " + err.Error())
	}
	inRoom := image.Pt(int(w.Position.X*float64(room.W-w.pixels.W)), int(w.Position.Y*float64(room.H-w.pixels.H)))
	w.at = o.Offset.Add(area.Min).Add(image.Pt(margin, margin)).Add(inRoom)
	return w, nil
}

func (w Watermark) Apply(m *raster.Image, _ Output) (*raster.Image, error) {
	return m.Overlay(w.pixels, w.at, w.Opacity), nil
}

// drawText draws the text over a shadow, which keeps it legible on any image.
func (w Watermark) drawText(box geometry.Dimensions) (*raster.Image, error) {
	size := min(max(3*box.W/len([]rune(w.Text)), 32), 400)
	mask, err := vips.Text(w.Text, "sans bold", size)
	if err != nil {
		return nil, err
	}
	inked := func(r, g, b uint8) *raster.Image {
		m := raster.New(mask.W, mask.H, raster.RGBA)
		for i, coverage := range mask.Pix {
			copy(m.Pix[i*raster.RGBA:], []byte{r, g, b, coverage})
		}
		return m
	}
	drop := size / 24
	m := raster.New(mask.W+drop, mask.H+drop, raster.RGBA).
		Overlay(inked(0, 0, 0), image.Pt(drop, drop), 0.6).
		Overlay(inked(w.Ink.R, w.Ink.G, w.Ink.B), image.Point{}, float64(w.Ink.A)/255)
	fitted := geometry.Resize(geometry.Size{W: float64(m.W), H: float64(m.H)}, box, geometry.Contain, true)
	return m.Resize(fitted.Picture), nil
}
