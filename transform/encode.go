package transform

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/libjxl"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// encoding is developed pixels, which can be encoded at any quality.
type encoding struct {
	*plan
	pixels     *raster.Image
	webpEffort int
}

// renderPixels develops each frame and encodes the result. It may change the
// plan's format for a graphic, and shrink its picture to meet max_bytes.
func renderPixels(s *source, p *plan, webpEffort int) ([]byte, error) {
	// A file that uses this much of max_bytes is not worth another attempt.
	const attempts, closeEnough = 8, 0.8
	var best []byte
	full := *p
	// The scale to try lies between one that fits and one that is too large.
	scale, fits, tooLarge := 1.0, 0.0, 1.0
	for attempt := range attempts {
		trial := full
		trial.reduce(scale)
		pixels, err := develop(s, &trial)
		if err != nil {
			return nil, err
		}
		file, err := encoding{&trial, pixels, webpEffort}.smallest()
		if err != nil {
			return nil, err
		}
		share := float64(len(file)) / float64(p.maxBytes)
		if p.keepsSize || share <= 1 {
			best, *p, fits = file, trial, scale
			if scale == 1 || share >= closeEnough {
				break
			}
		} else {
			tooLarge = scale
			if megapixels(trial.canvas) <= 1e-6 {
				break
			}
		}
		scale = math.Sqrt(fits * tooLarge)
		if best == nil {
			// Bytes fall more slowly than pixels, so aim low, and lower each time.
			scale = 0.97 * tooLarge / math.Pow(share, 0.55+0.1*float64(attempt))
		}
	}
	if best == nil {
		return nil, refuse(BadParameter, "max_bytes is too small for this picture as %s, at any size", p.format)
	}
	return best, nil
}

// reduce scales the output, and with it the resize if nothing stands between them.
func (p *plan) reduce(scale float64) {
	scaled := func(d geometry.Dimensions) geometry.Dimensions {
		return geometry.Dimensions{W: max(1, int(float64(d.W)*scale)), H: max(1, int(float64(d.H)*scale))}
	}
	p.picture, p.canvas = scaled(p.picture), scaled(p.canvas)
	p.offset.X = min(int(float64(p.offset.X)*scale), p.canvas.W-p.picture.W)
	p.offset.Y = min(int(float64(p.offset.Y)*scale), p.canvas.H-p.picture.H)
	p.blur *= scale
	if p.pixelate > 0 {
		p.pixelate = max(1, int(float64(p.pixelate)*scale))
	}
	free, kept := p.allAround(), p.margins.times(scale)
	p.margins = margins{
		min(kept.top, free.top), min(kept.right, free.right), min(kept.bottom, free.bottom), min(kept.left, free.left),
	}
	if p.backdrop != plainBackdrop {
		p.margins = free
	}
	if p.warp == nil {
		p.scaled = p.orientation.Dimensions(p.picture)
	}
}

// lowestQuality is where a smaller picture starts to look better than a coarser one.
const lowestQuality = 35

// best encodes at the plan's quality, or the highest below it that fits
// maxBytes. If none does, it returns the smallest file that it made.
func (e encoding) best() (file []byte, err error) {
	quality := e.quality
	lossy := e.format != PNG && e.format != GIF && !e.lossless
	if quality == autoQuality && lossy && e.frames() == 1 && e.format != jxl {
		file, quality, err = e.lowestThatLooksRight(e.at)
	} else {
		if quality == autoQuality {
			quality = defaultQuality
		}
		file, err = e.at(quality)
	}
	if err != nil || e.maxBytes == 0 || len(file) <= e.maxBytes || !lossy || quality <= lowestQuality {
		return file, err
	}
	if file, err = e.at(lowestQuality); err != nil || len(file) > e.maxBytes {
		return file, err
	}
	for fits, tooLarge := lowestQuality, quality; tooLarge-fits > 2; {
		middle := (fits + tooLarge) / 2
		candidate, err := e.at(middle)
		if err != nil {
			return nil, err
		}
		if len(candidate) <= e.maxBytes {
			fits, file = middle, candidate
		} else {
			tooLarge = middle
		}
	}
	return file, nil
}

// at leaves stills to bimg, but for WebP and the usual JPEG: see BenchmarkEncoders.
func (e encoding) at(quality int) ([]byte, error) {
	switch {
	case e.frames() > 1:
		return e.animation(quality)
	case e.format == WebP && e.lossless:
		return photo.EncodeLosslessWebP(inColour(e.pixels), losslessLevel)
	case e.format == WebP:
		return photo.EncodeWebP([]*raster.Image{inColour(e.pixels)}, quality, e.webpEffort)
	case e.format == JPEG && e.pixels.Channels == raster.RGB && !e.progressive:
		return photo.EncodeJPEG([]*raster.Image{e.pixels}, quality < fullChromaQuality, quality)
	case e.format == jxl:
		return libjxl.Encode(e.pixels, quality, e.lossless)
	case e.format == AVIF && e.upgrade:
		return e.upgraded(quality)
	case e.format == AVIF && e.credit != container.Credit{}:
		return vips.EncodeCreditedAVIF(e.pixels, e.format.encoderQuality(quality), e.credit.Author, e.credit.Copyright)
	}
	still := vips.Still{Quality: e.format.encoderQuality(quality), Palette: e.palette, Progressive: e.progressive}
	return vips.EncodeStill(e.pixels, encoders[e.format].still, still)
}

func inColour(m *raster.Image) *raster.Image { return m.Convert(max(m.Channels, raster.RGB)) }
