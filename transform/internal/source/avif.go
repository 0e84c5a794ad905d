package source

import (
	"image"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/libavif"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/pixel/colour"
)

var avifFormat = Format{
	Name: format.AVIF,
	// All brands count, as a file may lead with a general one of HEIF.
	sniff:       func(head []byte) bool { return hasBrand(head, "avif", "avis") },
	read:        readAVIF,
	credit:      creditByLibvips(heifLoader),
	Cost:        Cost{Megapixel: 8, Megabyte: 40},
	WorkingCopy: ReducedCopy,
}

// readAVIF takes a gain-map photo's base image, which as a rule is its SDR image.
func readAVIF(s *Source) error {
	heif, err := container.ReadHEIF(s.File)
	if err != nil {
		return err
	}
	// libavif reads only the primary image of a collection.
	if s.page > 0 && !heif.Sequence || !libavif.ReadsAnyGrid && heif.IsIrregularGrid() {
		return readHEIC(s)
	}
	// It would call an image that is too large for it a faulty one.
	if err := limits.CheckSource(s.Limits, geometry.Dimensions{W: heif.Width, H: heif.Height}, 1); err != nil {
		return err
	}
	rewritten := heif.ForLibavif()
	file, err := libavif.Open(rewritten)
	if err != nil {
		// Each library reads some files that the other does not.
		if readHEIC(s) == nil {
			return nil
		}
		return err
	}
	defer file.Close()
	// Filters and grids take a second set of planes, and AV1 keeps up to eight frames for reference.
	frames := 2.0
	if heif.Sequence {
		frames += 8
	}
	s.setSize(file.CodedSize())
	s.setDecoderBytes(s.pixels() * (frames*file.PlaneBytes() + float64(file.Layout().PixelBytes())))
	aperture := file.Aperture()
	s.setSize(geometry.Dimensions{W: aperture.Dx(), H: aperture.Dy()})
	if aperture.Min != (image.Point{}) {
		s.Warn("AVIF clean aperture is cut out, though Chromium shows all of the image")
	}
	s.Orientation = file.Orientation()
	s.Alpha = file.Layout().Alpha
	space := file.Space()
	space.Peak = heif.Peak
	s.setSpace(space, colour.RGB)
	s.animate(file.Delays(), heif.Plays)
	s.Open = func(Request) (Decoder, error) { return libavif.Open(rewritten) }
	if s.Stored == file.CodedSize() {
		s.bare = heif.BareAVIF
	}
	return nil
}
