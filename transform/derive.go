package transform

import (
	"math"
	"strings"

	"github.com/refract/refract/geometry"
)

// The methods of this file derive one transform from another.

// edited passes a change through the parser's own folding, so that the result
// shares a cache entry with its URL. The original becomes a render in its own format.
func (o Options) edited(change func(*Options)) Options {
	if o.IsOriginal() {
		o = newDraft().Options
		o.format = formatOrigin
	}
	change(&o)
	o, _ = draft{Options: o, dpr: 1}.finish(math.MaxInt)
	return o
}

// Box returns the width and height that were asked for; 0 is unset.
func (o Options) Box() (width, height int) { return o.width, o.height }

// WithBox returns the transform with another width and height.
func (o Options) WithBox(width, height int) Options {
	return o.edited(func(o *Options) { o.width, o.height = width, height })
}

// WithFormat returns the transform with another output format.
func (o Options) WithFormat(f Format) Options { return o.edited(func(o *Options) { o.format = f }) }

// AutoFormats returns what the parameter formats lets format=auto pick, best first, or nil if it is not set.
func (o Options) AutoFormats() (formats []Format) {
	for name := range strings.FieldsFuncSeq(o.autoFormats, func(r rune) bool { return r == ',' }) {
		formats = append(formats, Format(name))
	}
	return formats
}

// WithQualityAtMost lowers the quality, and replaces quality=auto.
func (o Options) WithQualityAtMost(quality int) Options {
	return o.edited(func(o *Options) {
		if o.quality == autoQuality || o.quality > quality {
			o.quality = quality
		}
	})
}

// WithPalette returns the transform as a PNG of 256 colours.
func (o Options) WithPalette() Options {
	return o.edited(func(o *Options) {
		o.format = PNG
		o.palette = true
	})
}

// Watermark returns the name of the watermark that was asked for.
func (o Options) Watermark() string { return o.watermark }

// WithWatermark returns the transform with another watermark's name, at that mark's own opacity.
func (o Options) WithWatermark(name string) Options {
	return o.edited(func(o *Options) { o.watermark, o.markOpacity = name, 0 })
}

// WithMark attaches the watermark that the name stands for. Only this draws it.
func (o Options) WithMark(w *Watermark) Options {
	o.mark = w
	return o
}

// Mark returns what [Options.WithMark] attached.
func (o Options) Mark() *Watermark { return o.mark }

// Describing returns the transform whose result is the source's [Info], as JSON.
// Of o it keeps the watermark, which then is on the placeholder too.
func (o Options) Describing() Options {
	const side = 256
	return Options{}.edited(func(d *Options) {
		d.width, d.height = side, side
		d.mode = geometry.Contain
		d.format = PNG
		d.watermark = o.watermark
		d.describe = true
	})
}

// Describes reports whether the transform is one from [Options.Describing].
func (o Options) Describes() bool { return o.describe }

// Measure is the size that a transform gives a source.
type Measure struct {
	Width, Height int
	// MaxWidth is the most that [Options.AtWidth] can give without enlarging.
	MaxWidth int
}

// IsMeasurable reports whether [Options.Measure] can know the transform's size.
func (o Options) IsMeasurable() bool { return !o.trim.set && !o.isRelative() && o.orient == 0 }

// Measure works out a transform's size without the source itself. The size may
// be over the limit for outputs, as smaller ones can be derived from it.
func (o Options) Measure(source Info, limits Limits) (Measure, error) {
	if !o.IsMeasurable() {
		return Measure{}, refuse(BadParameter, "trim, orient and relative give a size that cannot be known beforehand")
	}
	limits.OutputMegapixels = math.Inf(1)
	h := &header{format: source.Format, stored: geometry.Dimensions{W: source.Width, H: source.Height}, frames: 1}
	h.exact = sizeOf(h.stored)
	if source.Format == svg {
		h.shrinks = drawsAtAnySize
	}
	p, err := newPlan(o.WithFormat(PNG), h, nil, Config{Limits: limits.orDefaults()})
	if err != nil {
		return Measure{}, err
	}
	m := Measure{p.canvas.W, p.canvas.H, max(1, int(p.naturalWidth+0.01))}
	if o.logBase > 0 {
		m.MaxWidth = m.Width
	} else if h.isVector() {
		m.MaxWidth = limits.orDefaults().Side
	}
	return m, nil
}

// AtWidth returns the transform that shows the same picture as o, whose measure
// is m, at another width.
func (o Options) AtWidth(width int, m Measure) Options {
	scale := float64(width) / float64(m.Width)
	height := 0
	if o.boxed() && o.mode != geometry.Contain && o.mode != geometry.Outside {
		height = max(1, int(math.Round(float64(width*(m.Height-o.padding.down()))/float64(m.Width))))
	}
	return o.edited(func(o *Options) {
		o.padding = o.padding.times(scale)
		o.width, o.height, o.aspect = max(1, width-o.padding.across()), height, 0
	})
}

// Still returns the transform of one frame: the first, unless it names another.
func (o Options) Still() Options { return o.edited(func(o *Options) { o.frame.set = true }) }

// OnlyFrames reports whether the transform just chooses and sizes a part of the
// picture, and leaves its look and its format alone.
func (o Options) OnlyFrames() bool { return o.IsOriginal() || o == o.Framing() }

// Framing returns as much of the transform as chooses and sizes a part of the picture.
func (o Options) Framing() Options {
	if o.IsOriginal() {
		return newDraft().Options
	}
	framing, _ := ParseCanonical(strings.Join(append(o.pairs(classFraming), "format=auto"), "&"))
	return framing
}

// Reframes reports whether the transform can cut, turn, mirror or stretch the
// picture, any of which puts a watermark over other pixels.
func (o Options) Reframes() bool { return o.endangersMark(classFraming) }

// Repaints reports whether the transform can put one flat colour under a
// watermark. Two such pictures show the mark exactly, and so how to take it off a third.
func (o Options) Repaints() bool { return o.endangersMark(classLook) }

// Whole returns the transform without the parts that only some sources have: a crop's rectangle and a frame.
func (o Options) Whole() Options {
	return o.edited(func(o *Options) {
		if o.frame.value = 0; o.crop == cropRect {
			o.crop = cropDefault
		}
	})
}

// MaxBytes returns the bound on the output's size; 0 is unset.
func (o Options) MaxBytes() int { return o.maxBytes }
