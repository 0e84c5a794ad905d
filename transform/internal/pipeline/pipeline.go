// Package pipeline carries out plans: it decodes, applies the steps and encodes. It never changes a plan.
package pipeline

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/params"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/plan"
	"github.com/refract/refract/transform/internal/refusal"
	"github.com/refract/refract/transform/internal/source"
)

// Pipeline renders one source, which must have been prepared.
type Pipeline struct {
	Source *source.Source
	// OnNewEstimate, if set, is called whenever an estimate may have grown. Its error ends the render.
	OnNewEstimate func() error
	copies        copies
	known         plan.Known
}

// Estimate returns a plan's estimate, by what is known so far.
func (r *Pipeline) Estimate(p *plan.Plan) plan.Estimate {
	known := r.known
	known.HasCopy = r.hasCopyFor(p)
	return p.Estimate(&r.Source.Header, known)
}

// Admit asks whether the render may go on.
func (r *Pipeline) Admit() error {
	if r.OnNewEstimate == nil {
		return nil
	}
	return r.OnNewEstimate()
}

// fallBack is called before a library decodes a file that our own decoder has declined.
func (r *Pipeline) fallBack() error {
	r.known.FellBack = true
	return r.Admit()
}

// Outcome is a finished file. A graphic can have another format than was planned, and max_bytes a smaller size.
type Outcome struct {
	File   []byte
	Format format.Name
	Size   geometry.Dimensions
}

// Run renders a plan.
func (r *Pipeline) Run(p *plan.Plan) (out Outcome, err error) {
	if p.Planar {
		out, err = r.runPlanar(p)
	} else {
		out, err = r.runWithinMaxBytes(p)
	}
	if err != nil {
		return Outcome{}, err
	}
	if p.MayPassThrough {
		if bare := r.Source.Bare(); bare != nil && len(bare) <= len(out.File) {
			out = Outcome{bare, r.Source.Format.Name, p.Output.Canvas}
		}
	}
	out.File = encode.WithCredit(out.File, out.Format, out.Size, p.Encoding.Credit)
	return out, nil
}

// runWithinMaxBytes makes the image smaller if no quality meets max_bytes.
func (r *Pipeline) runWithinMaxBytes(full *plan.Plan) (best Outcome, _ error) {
	// A file that uses this much of max_bytes is not worth another attempt.
	const attempts, closeEnough = 8, 0.8
	// The scale to try lies between one that fits and one that is too large.
	scale, fits, tooLarge := 1.0, 0.0, 1.0
	for attempt := range attempts {
		p := full.Reduced(scale)
		pixels, err := r.Pixels(p)
		if err != nil {
			return best, err
		}
		content := encode.Inspect(pixels, p.Encoding)
		if attempt == 0 {
			r.known.Content = &content
			if err := r.Admit(); err != nil {
				return best, err
			}
		}
		file, name, err := encode.Smallest(pixels, p.Encoding, content)
		if err != nil {
			return best, err
		}
		share := float64(len(file)) / float64(p.Encoding.MaxBytes)
		if p.KeepsSize || share <= 1 {
			best, fits = Outcome{file, name, p.Output.Canvas}, scale
			if scale == 1 || share >= closeEnough {
				break
			}
		} else if tooLarge = scale; p.Output.Canvas == (geometry.Dimensions{W: 1, H: 1}) {
			break
		}
		scale = math.Sqrt(fits * tooLarge)
		if best.File == nil {
			// Bytes fall more slowly than pixels, so aim low, and lower each time.
			scale = 0.97 * tooLarge / math.Pow(share, 0.55+0.1*float64(attempt))
		}
	}
	if best.File == nil {
		const message = "max_bytes is too small for this image as %s, at any size"
		return best, refusal.New(refusal.BadParameter, message, full.Encoding.Format)
	}
	return best, nil
}

// Pixels returns the finished frames, stacked from top to bottom.
func (r *Pipeline) Pixels(p *plan.Plan) (*raster.Image, error) {
	steps, err := prepareSteps(p)
	if err != nil {
		return nil, err
	}
	var stack *raster.Image
	err = r.decode(p, func(index int, frame *raster.Image) (err error) {
		frame = frame.Orient(p.Orientation)
		for _, step := range steps {
			if frame, err = step.Apply(frame, p.Output); err != nil {
				return err
			}
		}
		frame.Unpremultiply()
		if len(p.Frames) == 1 {
			stack = frame
			return nil
		}
		if stack == nil {
			stack = raster.New(frame.W, frame.H*len(p.Frames), frame.Channels)
		}
		copy(stack.Pix[index*len(frame.Pix):], frame.Pix)
		return nil
	})
	if err == nil && stack.Channels == raster.RGBA && stack.Opaque() {
		stack = stack.Convert(raster.RGB)
	}
	return stack, err
}

// prepareSteps adds the background, which is no step of a plan as it leaves an opaque image alone.
func prepareSteps(p *plan.Plan) (steps []effect.Step, err error) {
	background := effect.Background{Colour: p.Background, AfterMargins: p.Output.Margins != layout.Margins{}}
	steps = effect.Sorted(append([]effect.Step{background}, p.Steps...))
	for i, step := range steps {
		if preparer, ok := step.(effect.Preparer); ok {
			if steps[i], err = preparer.Prepare(p.Output, load); err != nil {
				return nil, err
			}
		}
	}
	return steps, nil
}

// load is the [effect.Loader].
func load(file []byte, box geometry.Dimensions) (*raster.Image, error) {
	l := limits.OrDefaults(limits.Limits{})
	s, err := source.New(file, 0, l)
	if err == nil {
		err = s.ReadHeader()
	}
	if err != nil {
		return nil, err
	}
	values := params.Fitted(box, 0)
	values.Box.Enlarge = true
	p, err := plan.New(plan.Input{Values: values, Header: &s.Header, Limits: l})
	if err == nil {
		err = s.Prepare(ToPNG)
	}
	if err != nil {
		return nil, err
	}
	return (&Pipeline{Source: s}).Pixels(p)
}

// ToPNG is the [source.ToPNG].
func ToPNG(s *source.Source, width int) ([]byte, error) {
	l := s.Limits
	l.OutputMegapixels = l.SourceMegapixels
	values := params.Fitted(geometry.Dimensions{W: width}, 0)
	p, err := plan.New(plan.Input{Values: values, Header: &s.Header, Limits: l})
	if err != nil {
		return nil, err
	}
	out, err := (&Pipeline{Source: s}).runWithinMaxBytes(p)
	return out.File, err
}
