package transform

import "github.com/refract/refract/transform/internal/codec/libavif"

// MayUpgrade reports whether [Options.Upgrading] can give the same picture in fewer bytes.
func (o Options) MayUpgrade() bool {
	return o.Negotiates() && !o.lossless && !o.palette && o.maxBytes == 0 && o.aimBytes == 0
}

// Upgrading returns the transform for an AVIF that takes its time, and looks as good as the WebP would.
// AVIF must lead the formats that are accepted. A picture that it does not suit is refused as a [BadParameter].
func (o Options) Upgrading() Options {
	o.upgrade = true
	return o
}

func errNoUpgrade() error {
	return refuse(BadParameter, "the picture is better left in its first format")
}

// upgradeLevels pairs a quality with the quantiser level at which, over a set of photos, neither
// SSIMULACRA nor Butteraugli finds the AVIF worse than the WebP. cmd/bench measures that.
var upgradeLevels = [][2]int{{1, 56}, {30, 41}, {50, 35}, {70, 30}, {80, 26}, {90, 15}, {95, 8}, {100, 3}}

// libaom's slower speed saves another twentieth, and takes four times as long: too long for a large picture.
const slowSpeed, quickSpeed, mostSlowMegapixels = 4, 6, 1.5

func (e encoding) upgraded(quality int) ([]byte, error) {
	how := libavif.Encoding{Level: interpolate(upgradeLevels, quality), Speed: slowSpeed, EXIF: e.credit.EXIF()}
	if megapixels(e.canvas) > mostSlowMegapixels {
		// It needs a level more to look as good.
		how.Level, how.Speed = how.Level-1, quickSpeed
	}
	return libavif.Encode(inColour(e.pixels), how)
}
