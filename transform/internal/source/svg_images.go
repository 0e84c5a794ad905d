package source

import (
	"bytes"
	"image"
	"image/png"
	"math"

	"golang.org/x/image/draw"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/svgfix"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/refusal"
)

// embedded is an image within an SVG, and its header if it can be read.
type embedded struct {
	svgfix.Image
	source *Source
	zoom   float64
}

// inspectImages holds all of a document's images together to the limit for one source.
func (s *Source) inspectImages(document *svgfix.Document) (images []embedded, _ error) {
	const mostImages, deepest, mostUnpacking = 10_000, 3, 20
	found := document.Images()
	if len(found) > mostImages || len(found) > 0 && s.drawing.depth == deepest {
		return nil, container.Unsupported("too many embedded images")
	}
	for _, img := range found {
		inner := newSource(gunzip(img.File, mostUnpacking*int64(len(img.File))), 0, s.Limits)
		inner.drawing.depth = s.drawing.depth + 1
		if err := inner.ReadHeader(); err != nil {
			s.Warn(unreadableImage)
			img.Replace("", nil)
			continue
		}
		zoom := inner.zoomWithin(img, len(found))
		s.drawing.megapixels += inner.drawing.megapixels
		s.drawing.bytes += inner.DecoderBytes(Request{Scale: zoom})
		size := inner.Stored.Megapixels() * zoom * zoom
		s.drawing.megapixels += size
		// librsvg holds each decoded twice, and a conversion takes three more copies.
		s.drawing.bytes += 1e6 * size * 5 * raster.RGBA
		if s.drawing.megapixels > s.Limits.SourceMegapixels {
			return nil, refusal.New(refusal.SourceTooLarge, "the images in the SVG come to more than the limit of "+
				"%g megapixels (max-source-megapixels)", s.Limits.SourceMegapixels)
		}
		images = append(images, embedded{img, inner, zoom})
	}
	return images, nil
}

// zoomWithin enlarges one of so many images that must stay sharp, as librsvg
// takes each at its own size and stretches it smoothly.
func (h *Header) zoomWithin(img svgfix.Image, images int) float64 {
	const sharedMegapixels, leastVectorZoom, longestSide = 2, 4, 2048
	affordable := math.Sqrt(sharedMegapixels / h.Stored.Megapixels() / float64(images))
	switch {
	case h.Format.Vector:
		return min(max(affordable, leastVectorZoom), longestSide/max(h.Exact.W, h.Exact.H))
	case img.Pixelated:
		return max(1, math.Floor(min(affordable, 4*longestSide/max(h.Exact.W, h.Exact.H))))
	}
	return 1
}

const unreadableImage = "SVG holds an image that cannot be read"

// embed labels an image by its content. librsvg reads few formats, and minds
// neither colours nor orientation, so most go in as a plain PNG.
func (s *Source) embed(img embedded, toPNG ToPNG) {
	inner := img.source
	file, name := inner.File, inner.Format.Name
	isPlain := !inner.Converts && inner.Orientation == raster.Orientation{} && inner.bare != nil
	err := inner.Prepare(toPNG)
	switch {
	case err != nil:
	case inner.Format.Vector:
		name = format.PNG
		file, err = toPNG(inner, max(1, int(math.Round(inner.Exact.W*img.zoom))))
	case img.zoom > 1:
		name = format.PNG
		if file, err = toPNG(inner, 0); err == nil {
			file, err = inBlocks(file, int(img.zoom))
		}
	case !isPlain || name != format.PNG && name != format.JPEG:
		file, err = toPNG(inner, 0)
		name = format.PNG
	}
	if err != nil {
		s.Warn(unreadableImage)
	}
	if inner.Animated() {
		s.Warn("SVG animation is not played")
	}
	s.Warn(inner.warnings...)
	img.StateSize(inner.Orientation.Size(inner.Exact))
	img.Replace(FormatNamed(name).MediaType(), file)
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
