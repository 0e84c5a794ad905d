// Package plan works out every number of a render. [New] is a pure function, and no later stage changes a plan.
package plan

import (
	"image/color"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/params"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/source"
)

// Input is all that a plan follows from.
type Input struct {
	Values params.Values
	// Watermark is the one that the values name.
	Watermark *params.Watermark
	// Upgrade asks for the slow AVIF encoder.
	Upgrade bool
	// Accepted lists the formats that format=auto may choose, best first.
	Accepted []format.Name
	Header   *source.Header
	Analysis Analysis
	// isAnalysis marks the plan of an image that is only looked at.
	isAnalysis bool

	Limits limits.Limits
	// LibvipsOnly rules out our own decoders, and working copies.
	LibvipsOnly bool
	WebPEffort  int
}

// Analysis is what was found in the file beyond its header. A plan made without it is good for an estimate.
type Analysis struct {
	// Trimmed is the part of the stored source that trim has left.
	Trimmed geometry.Rect
	// Focus takes the place of a gravity that has to be found.
	Focus  params.Optional[geometry.Point]
	Credit container.Credit
}

// Plan is in the order of a render's stages.
type Plan struct {
	// Tuned says that the source is decoded as planes, without libvips.
	Tuned       bool
	libvipsOnly bool
	PixelSource PixelSource
	// Frames has the frames of the source, or the one page, that the output shows.
	Frames []int
	// LoadScale is the size at which the decoder yields the source.
	LoadScale float64
	// Window is the part of the stored source to keep, in its own pixels.
	Window geometry.Rect
	// Scaled is the size that the window is resized to, still as stored.
	Scaled      geometry.Dimensions
	Orientation raster.Orientation

	// Steps is empty for a plain resize.
	Steps []effect.Step
	// Rotation is the first of the steps, if there is an angle that Orientation cannot do.
	Rotation   *effect.Rotate
	Output     effect.Output
	Background color.NRGBA
	backdrop   effect.Backdrop

	// Planar says that nothing needs RGB, so the tuned path encodes from its planes.
	Planar   bool
	Encoding encode.Settings
	// isAnalysis says that the pixels are looked at, and not encoded.
	isAnalysis   bool
	mayHaveAlpha bool
	// KeepsSize lets the file exceed its MaxBytes, rather than the image shrink.
	KeepsSize bool
	// MayPassThrough says that no pixel changes and that the client can show the
	// source, which then is the answer if it is smaller.
	MayPassThrough bool
}

// New refuses a render that is over a limit.
func New(in Input) (*Plan, error) {
	h := in.Header
	if in.Values.Format == format.SVG {
		return nil, refuseSVG(h.Format.Name)
	}
	if err := in.checkSource(1); err != nil {
		return nil, err
	}
	p := &Plan{libvipsOnly: in.LibvipsOnly, Tuned: h.YCbCr && !in.LibvipsOnly, backdrop: in.Values.Backdrop}
	p.isAnalysis = in.isAnalysis
	if err := p.placeImage(in); err != nil {
		return nil, err
	}
	p.listSteps(in)
	if err := p.chooseOutput(in); err != nil {
		return nil, err
	}
	p.LoadScale = loadScale(h, p.Window.Size(), p.Scaled)
	// Only a JPEG's planes have the colour matrix that the encoders expect.
	p.Planar = p.Tuned && h.Format.Name == format.JPEG && !h.Converts && len(p.Steps) == 0 && p.Encoding.TakesPlanes()
	p.choosePixelSource(h)
	return p, nil
}

func (in Input) checkSource(decodedFrames int) error {
	if in.Header.Format.Vector {
		return nil
	}
	return limits.CheckSource(in.Limits, in.Header.Stored, decodedFrames)
}

func (p *Plan) listSteps(in Input) {
	steps := in.Values.Effects.Steps()
	if p.Rotation != nil {
		steps = append(steps, *p.Rotation)
	}
	if p.Output.Canvas != p.Output.Image {
		steps = append(steps, effect.Extend{}, effect.Margins{Backdrop: p.backdrop})
	}
	if in.Watermark != nil {
		watermark := in.Values.WatermarkStep(in.Watermark)
		watermark.Rotation = p.Rotation
		steps = append(steps, watermark)
	}
	p.Steps = effect.Sorted(steps)
}

// Reduced returns the plan for an output that is smaller by a factor.
func (p Plan) Reduced(scale float64) *Plan {
	p.setLayout(p.Output.Reduced(scale), scale)
	if p.Rotation == nil {
		p.Scaled = p.Orientation.Dimensions(p.Output.Image)
	}
	p.Encoding.Resampled = p.Window.Size() != p.Scaled.Size()
	return &p
}

// Request returns what the plan asks of a decoder.
func (p *Plan) Request() source.Request {
	return source.Request{
		Scale:       p.LoadScale,
		AllFrames:   len(p.Frames) > 1,
		LibvipsOnly: p.libvipsOnly,
		Planes:      p.Tuned,
		Thumbnail:   p.PixelSource == FromThumbnail,
		HalfChroma:  p.Encoding.HalvesChroma(),
	}
}

// Target returns the plan's resize.
func (p *Plan) Target() raster.Target { return raster.Target{Window: p.Window, Output: p.Scaled} }
