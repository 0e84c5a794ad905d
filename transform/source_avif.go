package transform

import (
	"image"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/libavif"
	"github.com/refract/refract/transform/internal/pixel/colour"
)

// isAVIF reads the whole list of brands, as a file may lead with a general one of HEIF.
func isAVIF(head []byte) bool { return hasBrand(head, "avif", "avis") }

// readAVIF takes a gain-map photo's base image, which as a rule is its SDR picture.
func readAVIF(s *source) error {
	heif, err := container.ReadHEIF(s.file)
	if err != nil {
		return err
	}
	// libavif reads only the primary image of a collection.
	if s.page > 0 && !heif.Sequence || !libavif.ReadsAnyGrid && heif.IsIrregularGrid() {
		return readHEIC(s)
	}
	// It would call a picture that is too large for it a faulty one.
	stated := &header{stored: geometry.Dimensions{W: heif.Width, H: heif.Height}}
	if err := s.limits.checkSource(stated, 1); err != nil {
		return err
	}
	mended := heif.ForLibavif()
	file, err := libavif.Open(mended)
	if err != nil {
		// Each library reads some files that the other does not.
		if readHEIC(s) == nil {
			return nil
		}
		return err
	}
	defer file.Close()
	// AV1 keeps up to eight frames for reference.
	planes := 2
	if heif.Sequence {
		planes = 10
	}
	s.setSize(file.CodedSize())
	s.holds(planes*6 + file.Layout().PixelBytes())
	aperture := file.Aperture()
	s.setSize(geometry.Dimensions{W: aperture.Dx(), H: aperture.Dy()})
	if aperture.Min != (image.Point{}) {
		s.warn("AVIF clean aperture is cut out, though Chromium shows all of the picture")
	}
	s.orientation = file.Orientation()
	s.alpha = file.Layout().Alpha
	space := file.Space()
	space.Peak = heif.Peak
	s.setSpace(space, colour.RGB)
	s.animate(file.Delays(), heif.Plays)
	s.open = func(*plan) (decoder, error) { return libavif.Open(mended) }
	if s.stored == file.CodedSize() {
		s.bare = heif.BareAVIF
	}
	return nil
}
