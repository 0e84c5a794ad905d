package transform

import (
	"cmp"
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

// jxl is written only on request, as few browsers show it.
const jxl Format = "jxl"

// The formats that can only be read.
const (
	heic Format = "heic"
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
	// formatCompatible keeps a JPEG, a PNG or a GIF, and is otherwise formatPhoto.
	formatCompatible Format = "compatible"
	// formatPhoto is JPEG for what that can hold.
	formatPhoto Format = "photo"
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

func (f Format) isUniversal() bool { return f == JPEG || f == PNG || f == GIF }

type encoder struct {
	still                     bimg.ImageType
	animated, alpha, lossless bool
	maxSide                   int
}

var encoders = map[Format]encoder{
	JPEG: {still: bimg.JPEG, maxSide: 65500},
	PNG:  {still: bimg.PNG, alpha: true, lossless: true, maxSide: 1_000_000},
	WebP: {still: bimg.WEBP, animated: true, alpha: true, lossless: true, maxSide: 16383},
	AVIF: {still: bimg.AVIF, alpha: true, maxSide: 16384},
	GIF:  {still: bimg.GIF, animated: true, alpha: true, lossless: true, maxSide: 65535},
	jxl:  {alpha: true, lossless: true, maxSide: 1_000_000},
}

// needs is what a picture asks of its format.
type needs struct {
	size                      geometry.Dimensions
	alpha, animated, lossless bool
}

func (f Format) fits(size geometry.Dimensions) bool {
	return max(size.W, size.H) <= encoders[f].maxSide
}

func (f Format) holds(n needs) bool {
	e := encoders[f]
	return f.fits(n.size) && (e.alpha || !n.alpha) && (e.animated || !n.animated) && (e.lossless || !n.lossless)
}

// animates reports whether f keeps a source moving. format=png is the way to ask
// for a still of any other source, so only an animated PNG stays one.
func (f Format) animates(source Format) bool {
	return encoders[f].animated || f == PNG && source == PNG
}

// keeps reports whether a format that leaves the choice open stays with the source's.
func (f Format) keeps(source Format) bool {
	return f == formatOrigin && source != jxl || f == formatCompatible && source.isUniversal()
}

func chooseFormat(o Options, accepted []Format, source Format, n needs) (Format, error) {
	asked := o.format
	if asked == formatAuto {
		if i := slices.IndexFunc(accepted, func(f Format) bool { return f.holds(n) }); i >= 0 {
			return accepted[i], nil
		}
		asked = cmp.Or(o.fallback, formatOrigin)
	}
	chosen := asked
	holdsAll := (!n.animated || source.animates(source)) && (!n.lossless || encoders[source].lossless)
	switch {
	case asked.Writable():
	case asked.keeps(source) && source.fits(n.size) && holdsAll:
		chosen = source
	case asked.keeps(source) && source == AVIF && WebP.holds(n):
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
	return interpolate(avifQualities, quality)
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
