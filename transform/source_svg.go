package transform

import (
	"cmp"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/container"
	"github.com/refract/refract/transform/internal/raster"
	"github.com/refract/refract/transform/internal/svgmend"
	"github.com/refract/refract/transform/internal/vips"
)

const (
	svgLoader = "svgload_buffer"
	// svgUnlimited lifts the XML parser's limit of 10 MB, and its guard against
	// entities, of which a mended document has none.
	svgUnlimited = "unlimited=true"
	// svgTextBytes is what the two trees of a document and its copies take, for each of its bytes.
	svgTextBytes = 24
)

// drawing is what an SVG that holds other pictures needs to know of each.
type drawing struct {
	// depth counts the documents that this source lies within.
	depth int
	// megapixels adds up the pictures that it holds.
	megapixels float64
	// text writes out the mended document, at a scale.
	text func(scale float64) ([]byte, error)
}

func readSVG(s *source) error {
	if !vips.Has(svgLoader) {
		return errNoLoader
	}
	document, err := svgmend.Parse(s.file)
	if err != nil {
		return err
	}
	s.exact = sizeOfSVG(document)
	document.Fix(s.exact)
	s.stored = geometry.Resize(s.exact, geometry.Dimensions{}, geometry.Contain, false).Picture
	s.alpha, s.lossless, s.shrinks = true, true, drawsAtAnySize
	s.decoderBytes = svgTextBytes * float64(len(s.file))
	pictures, err := s.inspectPictures(document)
	if err != nil {
		return err
	}
	s.mend = func() error {
		for _, picture := range pictures {
			s.embed(picture)
		}
		s.warn(document.Mend(svgmend.Tools{TextWidth: textWidth, RsvgIsAtLeast: vips.RsvgIsAtLeast})...)
		return nil
	}
	s.open = func(p *plan) (decoder, error) {
		if s.file, err = s.drawing.text(p.loadScale); err != nil {
			return nil, err
		}
		return s.openWithLibvips(svgLoader, svgUnlimited)
	}
	s.drawing.text = func(scale float64) ([]byte, error) {
		side := func(length float64) int { return max(1, int(math.Round(length*scale))) }
		document.Resize(geometry.Dimensions{W: side(s.exact.W), H: side(s.exact.H)})
		return document.Bytes()
	}
	return nil
}

// sizeOfSVG takes a side that is not stated from the extent of the drawing, or else as browsers do.
func sizeOfSVG(document *svgmend.Document) geometry.Size {
	size := document.Size()
	if size.W > 0 && size.H > 0 {
		return size
	}
	drawn := geometry.Size{W: 300, H: 150}
	if text, err := document.Bytes(); err == nil {
		if image, err := vips.Open(svgLoader, text, svgUnlimited); err == nil {
			drawn = sizeOf(image.Size())
			image.Close()
		}
	}
	return geometry.Size{W: cmp.Or(size.W, drawn.W), H: cmp.Or(size.H, drawn.H)}
}

// embedded is a picture within an SVG, and its header if it can be read.
type embedded struct {
	svgmend.Picture
	source *source
}

// inspectPictures holds all of a document's pictures together to the limit for one source.
func (s *source) inspectPictures(document *svgmend.Document) (pictures []embedded, _ error) {
	const mostPictures, deepest, mostUnpacking = 10_000, 3, 20
	found := document.Pictures()
	if len(found) > mostPictures || len(found) > 0 && s.drawing.depth == deepest {
		return nil, container.Unsupported("too many embedded pictures")
	}
	for _, picture := range found {
		inner := &source{limits: s.limits, drawing: drawing{depth: s.drawing.depth + 1}}
		if err := inner.read(gunzip(picture.File, mostUnpacking*int64(len(picture.File)))); err != nil {
			s.warn(unreadablePicture)
			picture.Replace("", nil)
			continue
		}
		s.drawing.megapixels += inner.drawing.megapixels
		s.decoderBytes += inner.decoderBytes
		size := megapixels(inner.stored) * math.Pow(inner.innerScale(), 2)
		s.drawing.megapixels += size
		// librsvg holds each decoded twice, and a conversion takes as much again.
		s.decoderBytes += 1e6 * size * 4 * raster.RGBA
		if s.drawing.megapixels > s.limits.SourceMegapixels {
			return nil, refuse(SourceTooLarge, "the pictures in the SVG come to more than the limit of "+
				"%g megapixels (max-source-megapixels)", s.limits.SourceMegapixels)
		}
		pictures = append(pictures, embedded{picture, inner})
	}
	return pictures, nil
}

// innerScale enlarges an SVG within another, which librsvg draws at its own size and then stretches.
func (h *header) innerScale() float64 {
	const mostZoom, longestSide = 4, 2048
	if !h.isVector() {
		return 1
	}
	return min(mostZoom, longestSide/max(h.exact.W, h.exact.H))
}

const unreadablePicture = "SVG holds a picture that cannot be read"

// embed labels a picture by its content. librsvg reads few formats, and minds
// neither colours nor orientation, so most go in as a plain PNG.
func (s *source) embed(picture embedded) {
	inner := picture.source
	file, format := inner.file, inner.format
	isPlain := !inner.converts && inner.orientation == raster.Orientation{} && inner.bare != nil
	err := inner.prepare()
	switch {
	case err != nil:
	case inner.isVector():
		file, err = inner.drawing.text(inner.innerScale())
	case !isPlain || format != PNG && format != JPEG:
		file, err = inner.asPNG()
		format = PNG
	}
	if err != nil {
		s.warn(unreadablePicture)
	}
	if inner.animated() {
		s.warn("SVG animation is not played")
	}
	s.warn(inner.warnings...)
	picture.StateSize(inner.orientation.Size(inner.exact))
	picture.Replace(format.MediaType(), file)
}

// asPNG returns the first frame, upright and in sRGB.
func (s *source) asPNG() ([]byte, error) {
	o := Options{format: PNG, quality: defaultQuality, frame: some(0)}
	limits := s.limits
	limits.OutputMegapixels = limits.SourceMegapixels
	p, err := newPlan(o, &s.header, nil, Config{Limits: limits})
	if err != nil {
		return nil, err
	}
	return renderPixels(s, p, DefaultWebPEffort)
}

// textWidth sets a text between two bars, as only ink can be measured.
func textWidth(text, font string) (ems float64, _ error) {
	const size = 100
	bars, err := vips.Text("||", font, size)
	if err != nil {
		return 0, err
	}
	whole, err := vips.Text("|"+text+"|", font, size)
	if err != nil {
		return 0, err
	}
	return float64(whole.W-bars.W) / size, nil
}
