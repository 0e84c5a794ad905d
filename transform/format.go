package transform

import (
	"slices"

	"github.com/h2non/bimg"

	"github.com/refract/refract/geometry"
)

// Format names an image format, as the format parameter spells it.
type Format string

// The formats that can be written.
const (
	JPEG Format = "jpeg"
	PNG  Format = "png"
	WebP Format = "webp"
	AVIF Format = "avif"
	GIF  Format = "gif"
)

// The formats that can only be read.
const (
	heic Format = "heic"
	jxl  Format = "jxl"
	tiff Format = "tiff"
	bmp  Format = "bmp"
	ico  Format = "ico"
	svg  Format = "svg"
)

// JSON is the format of the result of [Options.Describing].
const JSON Format = "json"

// The values of the format parameter that leave the choice to the plan.
const (
	formatAuto   Format = "auto"
	formatOrigin Format = "origin"
)

// MediaType returns the format's Content-Type.
func (f Format) MediaType() string {
	switch f {
	case svg:
		return "image/svg+xml"
	case JSON:
		return "application/json"
	case ico:
		return "image/x-icon"
	default:
		return "image/" + string(f)
	}
}

// Writable reports whether f can be an output format.
func (f Format) Writable() bool { return encoders[f].maxSide > 0 }

type encoder struct {
	still           bimg.ImageType
	animated, alpha bool
	maxSide         int
}

var encoders = map[Format]encoder{
	JPEG: {bimg.JPEG, false, false, 65500},
	PNG:  {bimg.PNG, false, true, 1_000_000},
	WebP: {bimg.WEBP, true, true, 16383},
	AVIF: {bimg.AVIF, false, true, 16384},
	GIF:  {bimg.GIF, true, true, 65535},
}

// needs is what a picture asks of its format.
type needs struct {
	size            geometry.Dimensions
	alpha, animated bool
}

func (f Format) fits(size geometry.Dimensions) bool {
	return max(size.W, size.H) <= encoders[f].maxSide
}

func (f Format) holds(n needs) bool {
	return f.fits(n.size) && (encoders[f].alpha || !n.alpha) && (encoders[f].animated || !n.animated)
}

// animates reports whether f keeps a source moving. format=png is the way to ask
// for a still of any other source, so only an animated PNG stays one.
func (f Format) animates(source Format) bool {
	return encoders[f].animated || f == PNG && source == PNG
}

func chooseFormat(asked Format, accepted []Format, source Format, n needs) (Format, error) {
	chosen := asked
	if asked == formatAuto {
		if i := slices.IndexFunc(accepted, func(f Format) bool { return f.holds(n) }); i >= 0 {
			return accepted[i], nil
		}
	}
	switch {
	case asked.Writable():
	case source.fits(n.size) && (!n.animated || source.animates(source)):
		chosen = source
	case source == AVIF && WebP.holds(n):
		// Whatever shows AVIF shows WebP.
		chosen = WebP
	case n.animated && GIF.fits(n.size):
		chosen = GIF
	case JPEG.holds(n):
		chosen = JPEG
	default:
		chosen = PNG
	}
	if !chosen.fits(n.size) {
		return "", refuse(OutputTooLarge, "format: %s holds at most %d pixels a side, and the output would have %d×%d",
			chosen, encoders[chosen].maxSide, n.size.W, n.size.H)
	}
	return chosen, nil
}

// avifQualities pairs our quality, which is JPEG's, with the AVIF quality that
// gives photos about the same SSIMULACRA score.
var avifQualities = [][2]int{{1, 1}, {20, 36}, {50, 52}, {70, 59}, {80, 66}, {90, 85}, {100, 99}}

// encoderQuality converts a quality to the format's own scale.
func (f Format) encoderQuality(quality int) int {
	if f != AVIF {
		return quality
	}
	i := 1
	for avifQualities[i][0] < quality {
		i++
	}
	low, high := avifQualities[i-1], avifQualities[i]
	return low[1] + (quality-low[0])*(high[1]-low[1])/(high[0]-low[0])
}
