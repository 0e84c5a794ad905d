// Package encode writes pixels as a file, and searches for a quality or a size. It knows nothing of plans.
package encode

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// The qualities with a meaning of their own.
const (
	DefaultQuality = 80
	// AutoQuality is found by trial.
	AutoQuality = 0
	// lowestQuality is where a smaller image starts to look better than a coarser one.
	lowestQuality = 35
)

// Settings says how to encode.
type Settings struct {
	Format format.Name
	// Quality is a ceiling if MaxBytes is set.
	Quality, MaxBytes              int
	Progressive, Lossless, Palette bool
	// Upgrade asks for the slow AVIF encoder.
	Upgrade    bool
	WebPEffort int
	// Delays has the milliseconds of each frame of an animation, which plays so often.
	Delays []int32
	Plays  int
	// Credit is written into the file.
	Credit container.Credit
	// GraphicFormat, if set, is used without loss where the image is a graphic and comes out smaller so.
	GraphicFormat format.Name
	// Resampled says that a resize has added colours to the source's own.
	Resampled bool
}

func (s Settings) isAnimation() bool { return len(s.Delays) > 1 }

func (s Settings) isLossy() bool { return For(s.Format).Lossy && !s.Lossless }

func (s Settings) canSearchQuality() bool {
	return s.isLossy() && !s.isAnimation() && For(s.Format).loader != ""
}

// HalvesChroma reports whether colour is stored at half the resolution.
func (s Settings) HalvesChroma() bool {
	halves := For(s.Format).halvesChroma
	return halves != nil && halves(s.Quality)
}

// TakesPlanes reports whether [Planes] can do all that the settings ask for.
func (s Settings) TakesPlanes() bool {
	searches := s.Quality == AutoQuality || s.MaxBytes > 0
	return For(s.Format).planes != nil && !s.Progressive && !s.Lossless && !searches
}

// Planes encodes Y, Cb and Cr without a detour through RGB.
func Planes(planes []*raster.Image, s Settings) ([]byte, error) {
	return For(s.Format).planes(planes, s)
}

// encoding is pixels that can be encoded at any quality. An animation's frames are stacked from top to bottom.
type encoding struct {
	Settings
	pixels *raster.Image
}

func (e encoding) at(quality int) ([]byte, error) {
	if e.isAnimation() {
		return For(e.Format).animation(e, quality)
	}
	return For(e.Format).still(e, quality)
}

// best encodes at the given quality, or the highest below it that fits
// MaxBytes. If none does, it returns the smallest file that it made.
func (e encoding) best() (file []byte, err error) {
	quality := e.Quality
	if quality == AutoQuality && e.canSearchQuality() {
		file, quality, err = e.lowestThatLooksRight(e.at)
	} else {
		if quality == AutoQuality {
			quality = DefaultQuality
		}
		file, err = e.at(quality)
	}
	if err != nil || e.MaxBytes == 0 || len(file) <= e.MaxBytes || !e.isLossy() || quality <= lowestQuality {
		return file, err
	}
	if file, err = e.at(lowestQuality); err != nil || len(file) > e.MaxBytes {
		return file, err
	}
	for fits, tooLarge := lowestQuality, quality; tooLarge-fits > 2; {
		middle := (fits + tooLarge) / 2
		candidate, err := e.at(middle)
		if err != nil {
			return nil, err
		}
		if len(candidate) <= e.MaxBytes {
			fits, file = middle, candidate
		} else {
			tooLarge = middle
		}
	}
	return file, nil
}

// WithCredit adds a credit to a finished file.
func WithCredit(file []byte, name format.Name, size geometry.Dimensions, credit container.Credit) []byte {
	if add := For(name).addCredit; add != nil && credit != (container.Credit{}) {
		return add(credit, file, size)
	}
	return file
}

func inColour(m *raster.Image) *raster.Image { return m.Convert(max(m.Channels, raster.RGB)) }
