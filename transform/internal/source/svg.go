package source

import (
	"bytes"
	"cmp"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/svgfix"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var svgLoader = vips.Allow("svgload_buffer")

const (
	// svgUnlimited lifts the XML parser's limit of 10 MB, and its guard against
	// entities, of which a rewritten document has none.
	svgUnlimited = "unlimited=true"
	// svgTextBytes is what the two trees of a document and its copies take, for each of its bytes.
	svgTextBytes = 24
)

var svgFormat = Format{
	Name:      format.SVG,
	mediaType: "image/svg+xml",
	sniff:     svgfix.IsSVG,
	read:      readSVG,
	Vector:    true,
	Cost:      Cost{Megapixel: 6},
}

// drawing is what an SVG that holds other images needs to know of each.
type drawing struct {
	// depth counts the documents that this source lies within.
	depth int
	// megapixels adds up the images that it holds.
	megapixels float64
	// bytes is the memory of the document and of those.
	bytes float64
}

func readSVG(s *Source) error {
	if !vips.Has(svgLoader) {
		return errNoLoader
	}
	document, err := svgfix.Parse(s.File)
	if err != nil {
		return err
	}
	s.Exact = sizeOfSVG(document)
	document.SetSize(s.Exact)
	s.Stored = geometry.Resize(s.Exact, geometry.Dimensions{}, geometry.Contain, false).Picture
	s.Alpha, s.Lossless = true, true
	s.drawing.bytes = svgTextBytes * float64(len(s.File))
	ofTile, ofCanvas := surfacesOfSVG(s.File)
	s.DecoderBytes = func(r Request) float64 {
		// libvips keeps two rows of tiles.
		const tile = 2000
		width, height := s.Exact.W*r.Scale, s.Exact.H*r.Scale
		pixels := width*min(height, 2*tile) + ofTile*min(width, tile)*min(height, tile) + ofCanvas*width*height
		return s.drawing.bytes + pixels*raster.RGBA
	}
	images, err := s.inspectImages(document)
	if err != nil {
		return err
	}
	s.rewrite = func(toPNG ToPNG) error {
		for _, img := range images {
			s.embed(img, toPNG)
		}
		s.Warn(document.Rewrite(svgfix.Tools{TextWidth: textWidth, RsvgIsAtLeast: vips.RsvgIsAtLeast})...)
		return nil
	}
	s.Open = func(r Request) (Decoder, error) {
		side := func(length float64) int { return max(1, int(math.Round(length*r.Scale))) }
		document.Resize(geometry.Dimensions{W: side(s.Exact.W), H: side(s.Exact.H)})
		if s.File, err = document.Bytes(); err != nil {
			return nil, err
		}
		return s.openWithLibvips(svgLoader, svgUnlimited)
	}
	return nil
}

// surfacesOfSVG guesses how many surfaces librsvg holds at once, of the size of a tile and of the whole canvas.
// It cannot tell how deeply groups nest, or how much a filter covers.
func surfacesOfSVG(file []byte) (ofTile, ofCanvas float64) {
	const mostFilterSteps = 10
	switch {
	case bytes.Contains(file, []byte("filter")):
		return 2, float64(4 + min(bytes.Count(file, []byte("<fe")), mostFilterSteps))
	case bytes.Contains(file, []byte("opacity")), bytes.Contains(file, []byte("mask")):
		return 4, 0
	}
	return 2, 0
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
			drawn = image.Size().Size()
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
