package transform

import (
	"image"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// painter draws one frame's patch on the canvas.
type painter func(index int, canvas *image.NRGBA) error

// paintInLayers has a source decoded as GIF and APNG are: patch by patch, on a canvas that starts transparent.
func (s *source) paintInLayers(patches []container.Patch, plays int, paint painter) {
	whole := image.Rect(0, 0, s.stored.W, s.stored.H)
	delays := make([]int32, len(patches))
	s.alpha = s.alpha || patches[0].Bounds != whole
	for i, patch := range patches {
		delays[i] = patch.Delay
		s.alpha = s.alpha || patch.Disposal != container.Keep && i < len(patches)-1
	}
	s.animate(delays, plays)
	// The canvas, a copy to restore, and a decoded patch.
	s.holds(4 * raster.RGBA)
	s.open = func(*plan) (decoder, error) {
		return &layers{patches: patches, paint: paint, canvas: image.NewNRGBA(whole)}, nil
	}
}

type layers struct {
	patches []container.Patch
	paint   painter
	canvas  *image.NRGBA
	painted int
	// beneath is what the last patch covered, if that is to be restored.
	beneath []byte
}

func (l *layers) Frame(index int) (colour.Rows, error) {
	for ; l.painted <= index; l.painted++ {
		if l.painted > 0 {
			l.dispose(l.patches[l.painted-1])
		}
		if patch := l.patches[l.painted]; patch.Disposal == container.Restore {
			l.beneath = l.beneath[:0]
			l.eachRow(patch, func(row []byte) { l.beneath = append(l.beneath, row...) })
		}
		if err := l.paint(l.painted, l.canvas); err != nil {
			return nil, err
		}
	}
	size := l.canvas.Rect.Max
	return colour.FrameOf(&raster.Image{W: size.X, H: size.Y, Channels: raster.RGBA, Pix: l.canvas.Pix}), nil
}

func (l *layers) dispose(patch container.Patch) {
	switch patch.Disposal {
	case container.Clear:
		l.eachRow(patch, func(row []byte) { clear(row) })
	case container.Restore:
		rest := l.beneath
		l.eachRow(patch, func(row []byte) { rest = rest[copy(row, rest):] })
	case container.Keep:
	}
}

func (l *layers) eachRow(patch container.Patch, visit func(row []byte)) {
	area := patch.Bounds.Intersect(l.canvas.Rect)
	for y := area.Min.Y; y < area.Max.Y; y++ {
		visit(l.canvas.Pix[l.canvas.PixOffset(area.Min.X, y):][:area.Dx()*raster.RGBA])
	}
}

func (l *layers) Close() {}
