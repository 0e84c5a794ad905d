package transform

import (
	"cmp"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/svgfix"
	"github.com/refract/refract/transform/internal/pixel/vips"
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
}

func readSVG(s *source) error {
	if !vips.Has(svgLoader) {
		return errNoLoader
	}
	document, err := svgfix.Parse(s.file)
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
		s.warn(document.Rewrite(svgfix.Tools{TextWidth: textWidth, RsvgIsAtLeast: vips.RsvgIsAtLeast})...)
		return nil
	}
	s.open = func(p *plan) (decoder, error) {
		side := func(length float64) int { return max(1, int(math.Round(length*p.loadScale))) }
		document.Resize(geometry.Dimensions{W: side(s.exact.W), H: side(s.exact.H)})
		if s.file, err = document.Bytes(); err != nil {
			return nil, err
		}
		return s.openWithLibvips(svgLoader, svgUnlimited)
	}
	return nil
}

// sizeOfSVG takes a side that is not stated from the extent of the drawing, or else as browsers do.
func sizeOfSVG(document *svgfix.Document) geometry.Size {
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
