package transform

import (
	"strings"

	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/params"
)

// Options is a parsed transform, made by a [Parser]. Spellings of one transform
// give equal Options. The zero value asks for the original.
type Options struct {
	values params.Values
	// No URL can set these.
	purpose   purpose
	watermark *Watermark
}

// purpose is what a job makes, other than an image in the usual way. Its value ends the canonical query.
type purpose string

const (
	describing purpose = "&_describe=true"
	upgrading  purpose = "&_upgrade=true"
)

// Watermark is an image or a text that is drawn over the output, last of all.
type Watermark = params.Watermark

// String returns the canonical query, which parses back to the same Options.
func (o Options) String() string { return o.values.String() + string(o.purpose) }

// IsOriginal reports whether no transform was asked for.
func (o Options) IsOriginal() bool { return o == Options{} }

// Negotiates reports whether the output format depends on what a client accepts.
func (o Options) Negotiates() bool { return o.values.Format == format.Auto }

// Box returns the width and height that were asked for; 0 is unset.
func (o Options) Box() (width, height int) { return o.values.Box.Width, o.values.Box.Height }

// MaxBytes returns the bound on the output's size; 0 is unset.
func (o Options) MaxBytes() int { return o.values.MaxBytes }

// AutoFormats returns what the parameter formats lets format=auto pick, best first, or nil if it is not set.
func (o Options) AutoFormats() (formats []Format) {
	for name := range strings.FieldsFuncSeq(o.values.AutoFormats, func(r rune) bool { return r == ',' }) {
		formats = append(formats, Format(name))
	}
	return formats
}

// Watermark returns the name of the watermark that was asked for.
func (o Options) Watermark() string { return o.values.Watermark }

// Mark returns what [Options.WithMark] attached.
func (o Options) Mark() *Watermark { return o.watermark }

// Describes reports whether the transform is one from [Options.Describing].
func (o Options) Describes() bool { return o.purpose == describing }

// MayUpgrade reports whether [Options.Upgrading] can give the same image in fewer bytes.
func (o Options) MayUpgrade() bool {
	v := &o.values
	return o.Negotiates() && !v.Lossless && !v.Palette && v.MaxBytes == 0 && v.AimBytes == 0
}

// Passes reports whether the transform gives a source of some format as it is. With a watermark none does.
func (o Options) Passes(source Format) bool {
	return o.watermark == nil && o.values.Passes(format.Name(source))
}

// OnlyFrames reports whether the transform just chooses and sizes a part of the
// image, and leaves its look and its format alone.
func (o Options) OnlyFrames() bool { return o.IsOriginal() || o == o.Framing() }

// Reframes reports whether the transform can cut, turn, mirror or stretch the
// image, any of which puts a watermark over other pixels.
func (o Options) Reframes() bool { return o.values.Reframes() }

// Repaints reports whether the transform can put one flat colour under a
// watermark. Two such images show the watermark exactly, and so how to take it off a third.
func (o Options) Repaints() bool { return o.values.Repaints() }
