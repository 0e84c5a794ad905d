package transform

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/params"
	"github.com/refract/refract/transform/internal/plan"
	"github.com/refract/refract/transform/internal/refusal"
	"github.com/refract/refract/transform/internal/source"
)

// Info describes a source. It holds none of the file's own metadata.
type Info struct {
	// Width and Height are as displayed, after orientation.
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Format Format `json:"format"`
	Bytes  int    `json:"bytes"`
	// Frames counts frames or pages.
	Frames int `json:"frames"`
	// Alpha says that something shows through the first frame.
	Alpha bool `json:"alpha"`
	// Color is the dominant colour, as "#rrggbb".
	Color    string `json:"color"`
	BlurHash string `json:"blurhash"`
	// Placeholder is a data URI of at most 16 pixels a side.
	Placeholder string `json:"placeholder"`
	// Warning is as in [Result].
	Warning string `json:"warning,omitempty"`
}

// Animated reports whether the frames move, rather than being pages.
func (i Info) Animated() bool {
	return i.Frames > 1 && !source.FormatNamed(format.Name(i.Format)).Paged
}

// Measure is the size that a transform gives a source.
type Measure struct {
	Width, Height int
	// MaxWidth is the most that [Options.AtWidth] can give without enlarging.
	MaxWidth int
}

// IsMeasurable reports whether [Options.Measure] can know the transform's size.
func (o Options) IsMeasurable() bool {
	return !o.values.Trim.Set && o.values.Relative == layout.Relative{} && o.values.Orient == 0
}

// Measure works out a transform's size without the source itself. The size may
// be over the limit for outputs, as smaller ones can be derived from it.
func (o Options) Measure(info Info, l Limits) (Measure, error) {
	if !o.IsMeasurable() {
		const message = "trim, orient and relative give a size that cannot be known beforehand"
		return Measure{}, refusal.New(BadParameter, message)
	}
	l = limits.OrDefaults(l)
	l.OutputMegapixels = math.Inf(1)
	size := geometry.Dimensions{W: info.Width, H: info.Height}
	f := source.FormatNamed(format.Name(info.Format))
	h := source.Header{Format: f, Stored: size, Exact: size.Size(), Frames: 1}
	p, err := plan.New(plan.Input{Values: o.WithFormat(PNG).values, Header: &h, Limits: l})
	if err != nil {
		return Measure{}, err
	}
	out := p.Output
	unscaledWidth := out.Visible.W * float64(out.Canvas.W) / float64(out.Image.W)
	m := Measure{out.Canvas.W, out.Canvas.H, max(1, int(unscaledWidth+0.01))}
	if o.values.Box.LogBase > 0 {
		m.MaxWidth = m.Width
	} else if f.Vector {
		m.MaxWidth = l.Side
	}
	return m, nil
}

// AtWidth returns the transform that shows the same image as o, whose measure
// is m, at another width.
func (o Options) AtWidth(width int, m Measure) Options {
	return o.edited(func(v *params.Values) {
		b, height := &v.Box, 0
		if b.HasShape() && b.Mode != geometry.Contain && b.Mode != geometry.Outside {
			height = max(1, int(math.Round(float64(width*(m.Height-b.Padding.Down()))/float64(m.Width))))
		}
		b.Padding = b.Padding.Times(float64(width) / float64(m.Width))
		b.Width, b.Height, b.Aspect = max(1, width-b.Padding.Across()), height, 0
	})
}
