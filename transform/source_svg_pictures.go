package transform

import (
	"bytes"
	"image"
	"image/png"
	"math"

	"golang.org/x/image/draw"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/svgfix"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// embedded is a picture within an SVG, and its header if it can be read.
type embedded struct {
	svgfix.Picture
	source *source
	zoom   float64
}

// inspectPictures holds all of a document's pictures together to the limit for one source.
func (s *source) inspectPictures(document *svgfix.Document) (pictures []embedded, _ error) {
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
		zoom := inner.zoomWithin(picture, len(found))
		size := megapixels(inner.stored) * zoom * zoom
		s.drawing.megapixels += size
		// librsvg holds each decoded twice, and a conversion takes as much again.
		s.decoderBytes += 1e6 * size * 4 * raster.RGBA
		if s.drawing.megapixels > s.limits.SourceMegapixels {
			return nil, refuse(SourceTooLarge, "the pictures in the SVG come to more than the limit of "+
				"%g megapixels (max-source-megapixels)", s.limits.SourceMegapixels)
		}
		pictures = append(pictures, embedded{picture, inner, zoom})
	}
	return pictures, nil
}

// zoomWithin enlarges one of so many pictures that must stay sharp, as librsvg
// takes each at its own size and stretches it smoothly.
func (h *header) zoomWithin(picture svgfix.Picture, pictures int) float64 {
	const sharedMegapixels, leastVectorZoom, longestSide = 2, 4, 2048
	affordable := math.Sqrt(sharedMegapixels / megapixels(h.stored) / float64(pictures))
	switch {
	case h.isVector():
		return min(max(affordable, leastVectorZoom), longestSide/max(h.exact.W, h.exact.H))
	case picture.Pixelated:
		return max(1, math.Floor(min(affordable, 4*longestSide/max(h.exact.W, h.exact.H))))
	}
	return 1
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
		format = PNG
		file, err = inner.asPNG(max(1, int(math.Round(inner.exact.W*picture.zoom))))
	case picture.zoom > 1:
		format = PNG
		if file, err = inner.asPNG(0); err == nil {
			file, err = inBlocks(file, int(picture.zoom))
		}
	case !isPlain || format != PNG && format != JPEG:
		file, err = inner.asPNG(0)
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

// asPNG returns the first frame, upright and in sRGB. A width of 0 is its own.
func (s *source) asPNG(width int) ([]byte, error) {
	o := Options{width: width, format: PNG, quality: defaultQuality, frame: some(0)}
	limits := s.limits
	limits.OutputMegapixels = limits.SourceMegapixels
	p, err := newPlan(o, &s.header, nil, Config{Limits: limits})
	if err != nil {
		return nil, err
	}
	return renderPixels(s, p, DefaultWebPEffort)
}

// inBlocks enlarges a PNG by repeating its pixels.
func inBlocks(file []byte, zoom int) ([]byte, error) {
	small, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	large := image.NewRGBA(image.Rectangle{Max: small.Bounds().Size().Mul(zoom)})
	draw.NearestNeighbor.Scale(large, large.Rect, small, small.Bounds(), draw.Src, nil)
	var out bytes.Buffer
	err = (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&out, large)
	return out.Bytes(), err
}
