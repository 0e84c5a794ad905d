package transform

import (
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/source"
)

// Format names an image format, as the format parameter spells it.
type Format string

// The formats that can be written.
const (
	JPEG = Format(format.JPEG)
	PNG  = Format(format.PNG)
	WebP = Format(format.WebP)
	AVIF = Format(format.AVIF)
	GIF  = Format(format.GIF)
)

// JSON is the format of the result of [Options.Describing].
const JSON Format = "json"

// MediaType returns the format's Content-Type.
func (f Format) MediaType() string {
	if f == JSON {
		return "application/json"
	}
	return source.FormatNamed(format.Name(f)).MediaType()
}

// Writable reports whether f can be an output format.
func (f Format) Writable() bool { return encode.For(format.Name(f)).Exists() }

// SniffBytes is as much of a file as [Sniff] looks at. An editor's licence
// comment or entity list can push an SVG's root element far down.
const SniffBytes = source.SniffBytes

// Sniff tells an image's format from the start of its file, and returns "" for anything
// else. Besides the constants, it may be one that is only read, such as "heic" or "svg".
func Sniff(file []byte) Format { return Format(source.Sniff(file).Name) }
