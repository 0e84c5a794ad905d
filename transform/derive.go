package transform

import (
	"slices"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/params"
	"github.com/refract/refract/transform/internal/source"
)

// The methods of this file derive one transform from another.

func (o Options) edited(change func(*params.Values)) Options {
	o.values = o.values.Edited(change)
	return o
}

// WithBox returns the transform with another width and height.
func (o Options) WithBox(width, height int) Options {
	return o.edited(func(v *params.Values) { v.Box.Width, v.Box.Height = width, height })
}

// WithFormat returns the transform with another output format.
func (o Options) WithFormat(f Format) Options {
	return o.edited(func(v *params.Values) { v.Format = format.Name(f) })
}

// WithQualityAtMost lowers the quality, and replaces quality=auto.
func (o Options) WithQualityAtMost(quality int) Options {
	return o.edited(func(v *params.Values) {
		if v.Quality == encode.AutoQuality || v.Quality > quality {
			v.Quality = quality
		}
	})
}

// WithPalette returns the transform as a PNG of 256 colours.
func (o Options) WithPalette() Options {
	return o.edited(func(v *params.Values) { v.Format, v.Palette = format.PNG, true })
}

// WithWatermark returns the transform with another watermark's name, at that watermark's own opacity.
func (o Options) WithWatermark(name string) Options {
	return o.edited(func(v *params.Values) { v.Watermark, v.WatermarkOpacity = name, 0 })
}

// WithMark attaches the watermark that the name stands for. Only this draws it.
func (o Options) WithMark(w *Watermark) Options {
	o.watermark = w
	return o
}

// Describing returns the transform whose result is the source's [Info], as JSON.
// Of o it keeps the watermark, which then is on the placeholder too.
func (o Options) Describing() Options {
	preview := params.Fitted(geometry.Dimensions{W: 256, H: 256}, 0)
	preview.Watermark = o.values.Watermark
	return Options{values: preview, purpose: describing}
}

// Upgrading returns the transform for an AVIF that takes its time, and looks as good as the WebP would.
// AVIF must lead the formats that are accepted. An image that it does not suit is refused as a [BadParameter].
func (o Options) Upgrading() Options {
	o.purpose = upgrading
	return o
}

// Still returns the transform of one frame: the first, unless it names another.
func (o Options) Still() Options { return o.edited(func(v *params.Values) { v.Frame.Set = true }) }

// Framing returns as much of the transform as chooses and sizes a part of the image.
func (o Options) Framing() Options { return Options{values: o.values.Framing()} }

// Whole returns the transform without the parts that only some sources have: a crop's rectangle and a frame.
func (o Options) Whole() Options {
	return o.edited(func(v *params.Values) {
		if v.Frame.Value = 0; v.Crop == params.CropRect {
			v.Crop = params.CropDefault
		}
	})
}

// For drops what has no effect on the render of a source of a media type, so that more
// transforms share a cache entry. That includes formats, as a render is told what a client accepts.
func (o Options) For(mediaType string) Options {
	o.values.AutoFormats = ""
	i := slices.IndexFunc(source.Formats, func(f source.Format) bool { return f.MediaType() == mediaType })
	if i < 0 || o.IsOriginal() {
		return o
	}
	f := source.Formats[i]
	if o.Passes(Format(f.Name)) {
		return Options{values: params.Passing(f.Name)}
	}
	o.values = o.values.For(f)
	return o
}
