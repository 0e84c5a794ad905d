package transform

import (
	"image"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
)

func isGIF(head []byte) bool { return has(head, 0, "GIF87a", "GIF89a") }

// readGIF does without libvips, which shrinks a canvas of a common screen size
// to its first frame, and fills what is uncovered with a colour.
func readGIF(s *source) error {
	gif, err := container.ReadGIF(s.file)
	if err != nil {
		return err
	}
	s.setSize(geometry.Dimensions{W: gif.Canvas.Dx(), H: gif.Canvas.Dy()})
	s.alpha = gif.Frames[0].Transparent >= 0
	s.lossless = true
	s.bare = gif.Bare
	patches := make([]container.Patch, len(gif.Frames))
	for i, frame := range gif.Frames {
		patches[i] = frame.Patch
	}
	s.paintInLayers(patches, gif.Plays, func(index int, canvas *image.NRGBA) error {
		return gif.Frames[index].Paint(canvas)
	})
	return nil
}
