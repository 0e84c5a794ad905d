package transform

import (
	"encoding/binary"

	"github.com/refract/refract/transform/internal/colour"
	"github.com/refract/refract/transform/internal/container"
)

const heifLoader = "heifload_buffer"

func isHEIC(head []byte) bool {
	return hasBrand(head, "heic", "heix", "heim", "heis", "hevc", "hevx", "mif1", "msf1")
}

func hasBrand(head []byte, brands ...string) bool {
	if !has(head, 4, "ftyp") {
		return false
	}
	end := min(len(head), int(binary.BigEndian.Uint32(head)))
	for at := 8; at+4 <= end; at += 4 {
		if has(head, at, brands...) {
			return true
		}
	}
	return false
}

var otherHEIFCodecs = map[string]string{
	"": "a sequence without a still image", "avc1": "H.264 coding", "vvc1": "VVC coding",
	"j2k1": "JPEG 2000 coding", "jpeg": "JPEG coding", "unci": "uncompressed samples",
}

// readHEIC has libheif turn the picture upright. Its boxes are read here too, as
// libvips passes on no colours but a profile, and a cut file can decode with a green gap.
func readHEIC(s *source) error {
	heif, err := container.ReadHEIF(s.file)
	if err != nil {
		return err
	}
	s.explain = func() error {
		if feature, isOther := otherHEIFCodecs[heif.Codec]; isOther && (heif.Codec != "" || heif.Sequence) {
			return container.Unsupported(feature)
		}
		return nil
	}
	found, err := s.readPageWithLibvips(heifLoader)
	if err != nil {
		if simpler := heif.WithoutSharedReferences(); simpler != nil {
			s.file = simpler
			found, err = s.readPageWithLibvips(heifLoader)
		}
	}
	if err != nil {
		return err
	}
	s.holds(3 * found.pixelBytes)
	space := colour.FromCodePoints(heif.Primaries, heif.Transfer)
	space.Profile, space.Peak = s.space.Profile, heif.Peak
	s.setSpace(space, found.layout.Colours)
	s.premultiplied = heif.Premultiplied && s.alpha
	if heif.Sequence {
		s.warn("animation is not played, so the file's still image stands in")
	}
	return nil
}
