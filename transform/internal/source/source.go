// Package source reads the header of an image file, and decodes it on request. It knows nothing of plans.
package source

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/refusal"
)

// Request says how to decode a source.
type Request struct {
	// Scale is the size at which the decoder yields the source, where it can shrink or draw.
	Scale float64
	// AllFrames asks for an animation, rather than the one frame or page that was named.
	AllFrames bool
	// LibvipsOnly rules out our own decoders where libvips has one.
	LibvipsOnly bool

	// Planes says that our own decoder of planes is used, and the rest are for that.
	// HalfChroma says that the output has colour at half the resolution.
	Planes, Thumbnail, HalfChroma bool
	// Keep, if set, may be given a JPEG's whole planes.
	Keep func(photo.Reduction, []raster.Plane)
	// BeforeFallback is called before a library takes over from our own decoder, as that needs more memory.
	BeforeFallback func() error
}

// Reduction returns the request as a JPEG decoder takes it.
func (r Request) Reduction() photo.Reduction {
	return photo.Reduction{Shrink: int(math.Round(1 / r.Scale)), HalfChroma: r.HalfChroma}
}

// Decoder yields frames or pages, which must be asked for in rising order.
type Decoder interface {
	Frame(index int) (colour.Rows, error)
	Close()
}

// decodeAtOnce is the [Decoder] of a still that is decoded in one call.
type decodeAtOnce func() (*raster.Image, error)

func (decode decodeAtOnce) Frame(int) (colour.Rows, error) {
	m, err := decode()
	if err != nil {
		return nil, err
	}
	return colour.FrameOf(m), nil
}

func (decodeAtOnce) Close() {}

type opener = func(Request) (Decoder, error)

// ToPNG renders a source's first frame, upright and in sRGB. A width of 0 is the source's own.
type ToPNG func(s *Source, width int) ([]byte, error)

// Source is a file and what is known of it without decoding pixels.
type Source struct {
	Header
	File []byte
	// page is the frame or page that was asked for. Pages can differ in size.
	page   int
	Limits limits.Limits

	Space         colour.Space
	Premultiplied bool
	// warnings name what will not look as in a browser.
	warnings []string
	drawing  drawing

	// Open is the general path's decoder.
	Open opener
	// Planes is the tuned path's decoder. It is set if the header says YCbCr.
	Planes func(Request, [3]raster.Target) ([]*raster.Image, raster.Matrix, error)
	// RetriesWithOpen says that Open may read a file on which Planes has failed, or explain the failure better.
	RetriesWithOpen bool

	// The rest are optional. rewrite does the work on the file that is too costly for a plan.
	rewrite func(ToPNG) error
	// explain looks for the cause after a decoder has failed.
	explain func() error
	// bare returns the file without metadata, or nil if browsers could not show that.
	bare func() []byte
}

// New unpacks a file if it is compressed, and tells its format. page is the frame or page to decode.
func New(file []byte, page int, l limits.Limits) (*Source, error) {
	file = gunzip(file, l.SourceBytes)
	return newSource(file, page, l), l.CheckSourceBytes(int64(len(file)))
}

func newSource(file []byte, page int, l limits.Limits) *Source {
	header := Header{Format: sniffWhole(file), FileBytes: len(file), Frames: 1}
	s := &Source{Header: header, File: file, page: page, Limits: l}
	// A format that does not know better is taken to hold all of its pixels twice.
	s.DecoderBytes = func(Request) float64 { return 2 * raster.RGBA * s.pixels() }
	return s
}

// ReadHeader fills in the rest of a new source.
func (s *Source) ReadHeader() error {
	if s.Format.Name == "" {
		return s.inHeader(refusal.New(refusal.NotAnImage, "the source is not a %s image", formatTitles()))
	}
	if err := s.Format.read(s); err != nil {
		return s.inHeader(s.Refusal(err))
	}
	if s.Stored.W < 1 || s.Stored.H < 1 {
		return s.inHeader(s.Refusal(errors.New("no pixels")))
	}
	if s.page >= s.Frames {
		return refusal.New(refusal.BadParameter, "frame must be from 0 to %d for this source", s.Frames-1)
	}
	return nil
}

// inHeader leaves a later page's fault unmarked, as that page may have a header of its own.
func (s *Source) inHeader(e *refusal.Error) *refusal.Error {
	e.InHeader = s.page == 0 && e.Kind != refusal.BadParameter
	return e
}

// Credit returns the file's author and copyright, as far as it names them.
func (s *Source) Credit() container.Credit {
	if s.Format.credit == nil {
		return container.Credit{}
	}
	return s.Format.credit(s.File)
}

// Bare returns the file without metadata, or nil if there is no such form that browsers show.
func (s *Source) Bare() []byte {
	if s.bare == nil {
		return nil
	}
	return s.bare()
}

// Warn notes what will not look as in a browser.
func (s *Source) Warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(s.warnings, warning) {
			s.warnings = append(s.warnings, warning)
		}
	}
}

// Warning returns the warnings as one line.
func (s *Source) Warning() string { return strings.Join(s.warnings, "; ") }

// Prepare must be called before the source is decoded.
func (s *Source) Prepare(toPNG ToPNG) error {
	if s.rewrite == nil {
		return nil
	}
	if err := s.rewrite(toPNG); err != nil {
		return s.Refusal(err)
	}
	s.rewrite = nil
	return nil
}

// Refusal turns a decoder's error into a message. It calls a file damaged only if nothing else explains the error.
func (s *Source) Refusal(err error) *refusal.Error {
	if e, isRefusal := errors.AsType[*refusal.Error](err); isRefusal {
		return e
	}
	if s.explain != nil {
		err = errors.Join(err, s.explain())
	}
	name := s.Format.Name
	e := refusal.New(refusal.Damaged, "the %s file is damaged or cut short", name)
	if errors.Is(err, container.ErrCutShort) {
		e = refusal.New(refusal.Damaged, "the %s file is cut short", name)
	} else if feature, isUnsupported := errors.AsType[container.Unsupported](err); isUnsupported {
		e = refusal.New(refusal.Unsupported, "the %s file uses what this server cannot read: %s", name, feature)
	}
	e.Detail = err.Error()
	return e
}

func (s *Source) setSpace(space colour.Space, colours int) {
	s.Space, s.Converts = space, space.Converts(colours)
}
