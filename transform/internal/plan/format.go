package plan

import (
	"cmp"
	"slices"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/refusal"
)

// needs is what an image asks of its format.
type needs struct {
	size                      geometry.Dimensions
	alpha, animated, lossless bool
}

func (n needs) fitIn(f format.Name) bool { return max(n.size.W, n.size.H) <= encode.For(f).MaxSide }

func (n needs) areMetBy(f format.Name) bool {
	e := encode.For(f)
	return n.fitIn(f) && (e.Alpha || !n.alpha) && (e.Animated || !n.animated) && (e.Lossless || !n.lossless)
}

// animates reports whether an output format keeps a source moving. Only an animated PNG stays one as a PNG.
func animates(output, source format.Name) bool {
	return encode.For(output).Animated || output == format.PNG && source == format.PNG
}

func chooseFormat(in Input, n needs) (format.Name, error) {
	asked, source := in.Values.Format, in.Header.Format.Name
	if asked == format.Auto {
		if i := slices.IndexFunc(in.Accepted, n.areMetBy); i >= 0 {
			return in.Accepted[i], nil
		}
		asked = cmp.Or(in.Values.Fallback, format.Origin)
	}
	chosen := asked
	keepsFormat := asked == format.Origin && source != format.JXL || asked == format.Compatible && source.IsUniversal()
	holdsAll := (!n.animated || animates(source, source)) && (!n.lossless || encode.For(source).Lossless)
	switch {
	case encode.For(asked).Exists():
	case keepsFormat && n.fitIn(source) && holdsAll:
		chosen = source
	case keepsFormat && source == format.AVIF && n.areMetBy(format.WebP):
		// Whatever shows AVIF shows WebP.
		chosen = format.WebP
	case n.animated && n.fitIn(format.GIF):
		chosen = format.GIF
	case n.areMetBy(format.JPEG):
		chosen = format.JPEG
	default:
		chosen = format.PNG
	}
	if !n.fitIn(chosen) {
		const message = "format: %s holds at most %d pixels a side, and the output would have %d×%d"
		return "", refusal.New(refusal.OutputTooLarge, message, chosen, encode.For(chosen).MaxSide, n.size.W, n.size.H)
	}
	return chosen, nil
}

// graphicFormat returns the lossless format that may replace the chosen one.
func graphicFormat(chosen format.Name, accepted []format.Name, n needs) format.Name {
	switch {
	case chosen == format.WebP,
		chosen == format.AVIF && slices.Contains(accepted, format.WebP) && n.areMetBy(format.WebP):
		return format.WebP
	case n.animated || chosen == format.GIF:
		return ""
	}
	return format.PNG
}

// clientShowsSource reports whether the source's own format would do in place of the chosen one.
func clientShowsSource(in Input, chosen format.Name) bool {
	switch source := in.Header.Format.Name; {
	case source == chosen:
		return true
	case in.Values.Format == format.Auto:
		return source.IsUniversal() && !encode.For(in.Values.Fallback).Exists() || slices.Contains(in.Accepted, source)
	default:
		return in.Values.Format == format.Origin && encode.For(source).Exists()
	}
}

// refuseSVG is for format=svg with a source that was not passed through.
func refuseSVG(source format.Name) error {
	if source == format.SVG {
		return refusal.New(refusal.BadParameter, "format=svg cannot carry a watermark")
	}
	return refusal.New(refusal.BadParameter, "format=svg is only for a source that is an SVG, and this is %s", source)
}
