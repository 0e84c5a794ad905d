package source

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/hevc"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var heifLoader = vips.Allow("heifload_buffer")

var heicFormat = Format{
	Name: "heic",
	sniff: func(head []byte) bool {
		return hasBrand(head, "heic", "heix", "heim", "heis", "hevc", "hevx", "mif1", "msf1")
	},
	read:        readHEIC,
	credit:      creditByLibvips(heifLoader),
	Paged:       true,
	Cost:        Cost{Megapixel: 25, Megabyte: 150},
	WorkingCopy: ReducedCopy,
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

// readHEIC has libheif turn the image upright. Its boxes are read here too, as
// libvips passes on no colours but a profile, and a cut file can decode with a green gap.
func readHEIC(s *Source) error {
	heif, err := container.ReadHEIF(s.File)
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
			s.File = simpler
			found, err = s.readPageWithLibvips(heifLoader)
		}
	}
	grid, thumbnail := heif.Grid()
	if err != nil && grid != nil && s.page == 0 {
		// An older libheif refuses files for the sake of parts that are not the image.
		found, err = s.readGridAlone(grid, err), nil
	}
	if err != nil {
		return err
	}
	s.setDecoderPixelBytes(3 * found.pixelBytes)
	if grid != nil && s.page == 0 && hevc.UprightSize(grid) == s.Stored && !s.Alpha {
		s.useGrid(grid, thumbnail)
	}
	space := colour.FromCodePoints(heif.Primaries, heif.Transfer)
	space.Profile, space.Peak = s.Space.Profile, heif.Peak
	s.setSpace(space, found.layout.Colours)
	s.Premultiplied = heif.Premultiplied && s.Alpha
	if heif.Sequence {
		s.Warn("animation is not played, so the file's still image is used")
	}
	return nil
}

// readGridAlone leaves only the tuned path able to decode the file.
func (s *Source) readGridAlone(m *container.Grid, refused error) loaded {
	s.setSize(hevc.UprightSize(m))
	s.Space.Profile = m.Profile
	s.Open = func(Request) (Decoder, error) { return nil, refused }
	return loaded{layout: colour.Layout{Colours: colour.RGB}, pixelBytes: colour.RGB}
}

func (s *Source) useGrid(primary, thumbnail *container.Grid) {
	// libheif reads some files that our decoder does not, and describes the faults of the rest.
	s.YCbCr, s.RetriesWithOpen = true, true
	s.TurnsPlanes = hevc.Orientation(primary) != raster.Orientation{}
	if thumbnail != nil && showsTheSame(thumbnail, primary) {
		s.Thumbnail = hevc.UprightSize(thumbnail)
	}
	libheifBytes := s.DecoderBytes
	s.DecoderBytes = func(r Request) float64 {
		switch {
		case !r.Planes:
			return libheifBytes(r)
		case r.Thumbnail:
			return hevc.Memory(thumbnail)
		}
		return hevc.Memory(primary)
	}
	s.Planes = func(r Request, targets [3]raster.Target) ([]*raster.Image, raster.Matrix, error) {
		if !r.Thumbnail {
			return hevc.Planes(primary, targets)
		}
		for i := range targets {
			targets[i].Window = s.inThumbnail(targets[i], hevc.Orientation(thumbnail))
		}
		return hevc.Planes(thumbnail, targets)
	}
}

// inThumbnail returns where a target lies in it. Apple's and Samsung's phones centre
// its first pixel on the image's first, which moves it by nearly half a pixel.
func (s *Source) inThumbnail(t raster.Target, upright raster.Orientation) geometry.Rect {
	density := raster.Density{Across: float64(s.Thumbnail.W) / s.Exact.W, Down: float64(s.Thumbnail.H) / s.Exact.H}
	shift := func(isFlipped bool) float64 {
		if isFlipped {
			return (density.Across - 1) / 2
		}
		return (1 - density.Across) / 2
	}
	window := t.On(s.Thumbnail, density).Window
	window.X += shift(upright.FlipX)
	window.Y += shift(upright.FlipY)
	return window
}

// showsTheSame rejects a thumbnail that was left behind by a turn or a crop, or has other colours.
func showsTheSame(thumbnail, primary *container.Grid) bool {
	small, large := thumbnail.Size, primary.Size
	heightInShape := float64(small.X) * float64(large.Y) / float64(large.X)
	hasShape := small.X < large.X && math.Abs(heightInShape-float64(small.Y)) <= 0.5
	hasColours := bytes.Equal(thumbnail.Profile, primary.Profile)
	return hasShape && hasColours && hevc.Orientation(thumbnail) == hevc.Orientation(primary)
}
