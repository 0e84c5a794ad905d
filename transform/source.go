package transform

import (
	"errors"
	"slices"
	"strings"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/svgfix"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// reader is all that is particular to a source format. Each has a file source_FORMAT.go.
type reader struct {
	format Format
	// sniff tells the format from the start of a file.
	sniff func(head []byte) bool
	// read fills in a source's header, its colours and the way to decode it.
	read func(*source) error
}

// readers is in the order of sniffing: AVIF is a kind of HEIF, and SVG is the slowest to tell.
func readers() []reader {
	return []reader{
		{JPEG, isJPEG, readJPEG},
		{PNG, isPNG, readPNG},
		{WebP, isWebP, readWebP},
		{GIF, isGIF, readGIF},
		{AVIF, isAVIF, readAVIF},
		{heic, isHEIC, readHEIC},
		{jxl, isJXL, readJXL},
		{tiff, isTIFF, readTIFF},
		{bmp, isBMP, readBMP},
		{ico, isICO, readICO},
		{svg, svgfix.IsSVG, readSVG},
	}
}

// header is all that a plan may know of a source.
type header struct {
	format Format
	stored geometry.Dimensions
	// exact is stored without rounding; an SVG's size need not be whole.
	exact       geometry.Size
	orientation raster.Orientation
	alpha       bool
	// converts marks colours that are not sRGB.
	converts bool
	// lossless marks a coding that keeps flat areas flat, so that the picture may be a graphic.
	lossless bool
	// ycbcr marks a file with the planes of an ordinary photo, which the tuned path reads.
	ycbcr       bool
	progressive bool
	// thumbnail is the size of a small copy within the file that can stand in for it.
	thumbnail geometry.Dimensions
	fileBytes int

	// frames counts frames or pages. An animation has the milliseconds of each
	// in delays, and plays so often; 0 is forever.
	frames int
	delays []int32
	plays  int

	shrinks shrinking
	// decoderBytes is what the decoder holds at its peak, beside a drawing's canvas.
	decoderBytes float64
}

// shrinking is how a decoder can yield fewer pixels than are stored. Zero is not at all.
type shrinking int

const (
	// shrinksByHalves is exact, down to an eighth, and drops the remainder.
	shrinksByHalves shrinking = iota + 1
	// shrinksRoughly averages, to any whole size.
	shrinksRoughly
	// drawsAtAnySize is for vector pictures, which can be enlarged too.
	drawsAtAnySize
)

func (h *header) animated() bool { return len(h.delays) > 1 }

func (h *header) isVector() bool { return h.shrinks == drawsAtAnySize }

func (h *header) setSize(size geometry.Dimensions) { h.stored, h.exact = size, sizeOf(size) }

// holds notes that the decoder keeps so many bytes for each stored pixel.
func (h *header) holds(pixelBytes int) {
	h.decoderBytes = 1e6 * megapixels(h.stored) * float64(pixelBytes)
}

// animate does nothing for a single frame.
func (h *header) animate(delays []int32, plays int) {
	if len(delays) > 1 {
		h.frames, h.delays, h.plays = len(delays), delays, plays
	}
}

// decoder yields frames or pages, which must be asked for in rising order.
type decoder interface {
	Frame(index int) (colour.Rows, error)
	Close()
}

// source is a file and what is known of it without decoding pixels.
type source struct {
	header
	file []byte
	// storedBytes is the length of the file as it was given.
	storedBytes int
	// page is the frame or page that was asked for. Pages can differ in size.
	page   int
	limits Limits

	space         colour.Space
	premultiplied bool
	// warnings name what will not look as in a browser.
	warnings []string
	drawing  drawing
	copies   copies

	open func(*plan) (decoder, error)
	// planes is the tuned path's decoder.
	planes func(*plan, [3]raster.Target) ([]*raster.Image, raster.Matrix, error)
	// The rest are optional. mend does the work on the file that is too costly for a plan.
	mend func() error
	// explain looks for the cause after a decoder has failed.
	explain func() error
	// bare returns the file without metadata, or nil if browsers could not show that.
	bare func() []byte
}

func readerOfWhole(file []byte) reader {
	r := readerOf(file)
	// An editor's comment or entities can push an SVG's root further down than Sniff looks.
	if r.format == "" && len(file) > SniffBytes && svgfix.IsSVG(file) {
		return reader{format: svg, read: readSVG}
	}
	return r
}

// read fills in a source that has only its page and limits.
func (s *source) read(file []byte) error {
	r := readerOfWhole(file)
	if r.format == "" {
		const formats = "JPEG, PNG, WebP, GIF, AVIF, HEIC, JPEG XL, TIFF, BMP, ICO or SVG"
		return s.inHeader(refuse(NotAnImage, "the source is not a %s image", formats))
	}
	s.file, s.fileBytes = file, len(file)
	s.format, s.frames = r.format, 1
	if err := r.read(s); err != nil {
		return s.inHeader(s.refusal(err))
	}
	if s.stored.W < 1 || s.stored.H < 1 {
		return s.inHeader(s.refusal(errors.New("no pixels")))
	}
	if s.page >= s.frames {
		return refuse(BadParameter, "frame must be from 0 to %d for this source", s.frames-1)
	}
	return nil
}

// inHeader leaves a later page's fault unmarked, as that page may have a header of its own.
func (s *source) inHeader(refusal *Error) *Error {
	refusal.InHeader = s.page == 0 && refusal.Kind != BadParameter
	return refusal
}

func (s *source) warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(s.warnings, warning) {
			s.warnings = append(s.warnings, warning)
		}
	}
}

func (s *source) warning() string { return strings.Join(s.warnings, "; ") }

// prepare must be called once before the source is decoded.
func (s *source) prepare() error {
	if s.mend == nil {
		return nil
	}
	if err := s.mend(); err != nil {
		return s.refusal(err)
	}
	return nil
}

// refusal words a reader's or a decoder's error. It calls a file damaged only if nothing else explains it.
func (s *source) refusal(err error) *Error {
	if refusal, isWorded := errors.AsType[*Error](err); isWorded {
		return refusal
	}
	if s.explain != nil {
		err = errors.Join(err, s.explain())
	}
	feature, isUnsupported := errors.AsType[container.Unsupported](err)
	refusal := refuse(Damaged, "the %s file is damaged or cut short", s.format)
	if errors.Is(err, container.ErrCutShort) {
		refusal = refuse(Damaged, "the %s file is cut short", s.format)
	} else if isUnsupported {
		refusal = refuse(Unsupported, "the %s file uses what this server cannot read: %s", s.format, feature)
	}
	refusal.Detail = err.Error()
	return refusal
}

func (s *source) setSpace(space colour.Space, colours int) {
	s.space, s.converts = space, space.Converts(colours)
}

func sizeOf(d geometry.Dimensions) geometry.Size {
	return geometry.Size{W: float64(d.W), H: float64(d.H)}
}
