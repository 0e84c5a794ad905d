package encode

import (
	"github.com/h2non/bimg"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/libavif"
	"github.com/refract/refract/transform/internal/pixel/vips"
	"github.com/refract/refract/transform/internal/refusal"
)

// avifQualities pairs our quality, which is JPEG's, with the AVIF quality that
// gives photos about the same SSIMULACRA score.
var avifQualities = [][2]int{{1, 1}, {20, 36}, {50, 52}, {70, 59}, {80, 66}, {90, 85}, {100, 99}}

// avif writes the credit with the pixels, as an EXIF item cannot simply be added to a finished file.
func (e encoding) avif(quality int) ([]byte, error) {
	if e.Upgrade {
		return e.slowAVIF(quality)
	}
	quality = interpolate(avifQualities, quality)
	if e.Credit != (container.Credit{}) {
		return vips.EncodeCreditedAVIF(e.pixels, quality, e.Credit.Author, e.Credit.Copyright)
	}
	return byBimg(bimg.AVIF)(e, quality)
}

// NoUpgrade is the refusal of an upgrade that AVIF does not suit.
func NoUpgrade() error {
	return refusal.New(refusal.BadParameter, "the image is better left in its first format")
}

// upgradeLevels pairs a quality with the quantiser level at which, over a set of photos, neither
// SSIMULACRA nor Butteraugli finds the AVIF worse than the WebP. cmd/bench measures that.
var upgradeLevels = [][2]int{{1, 56}, {30, 41}, {50, 35}, {70, 30}, {80, 26}, {90, 15}, {95, 8}, {100, 3}}

// libaom's slower speed saves another twentieth, and takes four times as long: too long for a large image.
const slowSpeed, quickSpeed, mostSlowMegapixels = 4, 6, 1.5

func (e encoding) slowAVIF(quality int) ([]byte, error) {
	how := libavif.Encoding{Level: interpolate(upgradeLevels, quality), Speed: slowSpeed, EXIF: e.Credit.EXIF()}
	if float64(e.pixels.W*e.pixels.H)/1e6 > mostSlowMegapixels {
		// It needs a level more to look as good.
		how.Level, how.Speed = how.Level-1, quickSpeed
	}
	return libavif.Encode(inColour(e.pixels), how)
}

// interpolate reads between pairs whose first numbers rise, and span x.
func interpolate(pairs [][2]int, x int) int {
	i := 1
	for pairs[i][0] < x {
		i++
	}
	low, high := pairs[i-1], pairs[i]
	return low[1] + (x-low[0])*(high[1]-low[1])/(high[0]-low[0])
}
