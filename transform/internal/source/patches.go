package source

import (
	"image"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// painter draws one frame's patch on the canvas.
type painter func(index int, canvas *image.NRGBA) error

// decodeInPatches has a source decoded as GIF and APNG are: patch by patch, on a canvas that starts transparent.
// Painting takes patchPixelBytes for each pixel.
func (s *Source) decodeInPatches(patches []container.Patch, plays, patchPixelBytes int, paint painter) {
	whole := image.Rect(0, 0, s.Stored.W, s.Stored.H)
	delays := make([]int32, len(patches))
	s.Alpha = s.Alpha || patches[0].Bounds != whole
	canvases := 1
	for i, patch := range patches {
		if patch.Disposal == container.Restore {
			canvases = 2
		}
		delays[i] = patch.Delay
		s.Alpha = s.Alpha || patch.Disposal != container.Keep && i < len(patches)-1
	}
	s.animate(delays, plays)
	s.YieldsRGBA = true
	// The frames' data is copied out of the file.
	s.setDecoderBytes(float64(len(s.File)) + s.pixels()*float64(canvases*raster.RGBA+patchPixelBytes))
	s.Open = func(Request) (Decoder, error) {
		return &patchDecoder{patches: patches, paint: paint, canvas: image.NewNRGBA(whole)}, nil
	}
}

type patchDecoder struct {
	patches []container.Patch
	paint   painter
	canvas  *image.NRGBA
	painted int
	// beneath is what the last patch covered, if that is to be restored.
	beneath []byte
}

func (d *patchDecoder) Frame(index int) (colour.Rows, error) {
	for ; d.painted <= index; d.painted++ {
		if d.painted > 0 {
			d.dispose(d.patches[d.painted-1])
		}
		if patch := d.patches[d.painted]; patch.Disposal == container.Restore {
			d.beneath = d.beneath[:0]
			d.eachRow(patch, func(row []byte) { d.beneath = append(d.beneath, row...) })
		}
		if err := d.paint(d.painted, d.canvas); err != nil {
			return nil, err
		}
	}
	size := d.canvas.Rect.Max
	return colour.FrameOf(&raster.Image{W: size.X, H: size.Y, Channels: raster.RGBA, Pix: d.canvas.Pix}), nil
}

func (d *patchDecoder) dispose(patch container.Patch) {
	switch patch.Disposal {
	case container.Clear:
		d.eachRow(patch, func(row []byte) { clear(row) })
	case container.Restore:
		rest := d.beneath
		d.eachRow(patch, func(row []byte) { rest = rest[copy(row, rest):] })
	case container.Keep:
	}
}

func (d *patchDecoder) eachRow(patch container.Patch, visit func(row []byte)) {
	area := patch.Bounds.Intersect(d.canvas.Rect)
	for y := area.Min.Y; y < area.Max.Y; y++ {
		visit(d.canvas.Pix[d.canvas.PixOffset(area.Min.X, y):][:area.Dx()*raster.RGBA])
	}
}

func (d *patchDecoder) Close() {}
