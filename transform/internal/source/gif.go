package source

import (
	"image"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/format"
)

var gifFormat = Format{
	Name:  format.GIF,
	sniff: func(head []byte) bool { return has(head, 0, "GIF87a", "GIF89a") },
	read:  readGIF,
	Cost:  Cost{Megapixel: 6},
}

// readGIF does without libvips, which shrinks a canvas of a common screen size
// to its first frame, and fills what is uncovered with a colour.
func readGIF(s *Source) error {
	gif, err := container.ReadGIF(s.File)
	if err != nil {
		return err
	}
	s.setSize(geometry.Dimensions{W: gif.Canvas.Dx(), H: gif.Canvas.Dy()})
	s.Alpha = gif.Frames[0].Transparent >= 0
	s.Lossless = true
	s.bare = gif.Bare
	patches := make([]container.Patch, len(gif.Frames))
	for i, frame := range gif.Frames {
		patches[i] = frame.Patch
	}
	s.decodeInPatches(patches, gif.Plays, 1, func(index int, canvas *image.NRGBA) error {
		return gif.Frames[index].Paint(canvas)
	})
	return nil
}
