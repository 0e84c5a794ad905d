package transform

import (
	"slices"
	"strings"
)

// formatSet has a bit for each source format.
type formatSet uint16

var sourceFormats = []Format{JPEG, PNG, WebP, GIF, AVIF, heic, jxl, tiff, bmp, ico, svg}

func (s formatSet) has(f Format) bool {
	i := slices.Index(sourceFormats, f)
	return i >= 0 && s&(1<<i) != 0
}

func (s formatSet) String() string {
	var names []string
	for _, f := range sourceFormats {
		if s.has(f) {
			names = append(names, string(f))
		}
	}
	return strings.Join(names, ",")
}

func parseFormatSet(text string) (s formatSet, _ bool) {
	for name := range strings.SplitSeq(text, ",") {
		i := slices.Index(sourceFormats, Format(strings.Replace(strings.TrimSpace(name), "jpg", "jpeg", 1)))
		if i < 0 {
			return 0, false
		}
		s |= 1 << i
	}
	return s, true
}

// Passes reports whether the transform gives a source of some format as it is. With a watermark none does.
func (o Options) Passes(source Format) bool {
	isAsked := o.pass.has(source) || o.format == svg && source == svg
	return isAsked && o.watermark == "" && o.mark == nil
}

// checkPassing refuses format=svg where the source cannot be passed on.
func (o Options) checkPassing(source Format) error {
	switch {
	case o.format != svg || o.Passes(source):
		return nil
	case source == svg:
		return refuse(BadParameter, "format=svg cannot carry a watermark")
	}
	return refuse(BadParameter, "format=svg is only for a source that is an SVG, and this is %s", source)
}

// For drops what has no effect on the render of a source of a media type, so that more
// transforms share a cache entry. That includes formats, as a render is told what a client accepts.
func (o Options) For(mediaType string) Options {
	o.autoFormats = ""
	i := slices.IndexFunc(sourceFormats, func(f Format) bool { return f.MediaType() == mediaType })
	if i < 0 || o.IsOriginal() {
		return o
	}
	source := sourceFormats[i]
	if o.Passes(source) {
		return Options{}.edited(func(passing *Options) { passing.pass = 1 << i })
	}
	return o.edited(func(o *Options) {
		o.pass = 0
		if source == JPEG && o.frame.value == 0 {
			o.frame.set = false
		}
		for _, format := range []*Format{&o.format, &o.fallback} {
			if *format == formatCompatible && source.isUniversal() {
				*format = formatOrigin
			}
		}
	})
}
