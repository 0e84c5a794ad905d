// Package transform turns an image file and a query string into another image file. A [Parser] makes
// [Options], and a [Renderer] makes a [Job] of those and a file. The stages of a job are in internal packages.
package transform

import (
	"cmp"
	"fmt"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/transform/internal/codec/hevc"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// renderVersion must go up with any change to the bytes that a transform gives,
// so that caches drop what older code made.
const renderVersion = 5

// DefaultWebPEffort takes less than half the time of libwebp's own default, 4,
// for a few percent more bytes.
const DefaultWebPEffort = 2

// Limits bounds what one transform may cost. A zero field takes its value from [DefaultLimits].
type Limits = limits.Limits

// DefaultLimits admits the largest photos that phones and cameras take.
func DefaultLimits() Limits { return limits.OrDefaults(Limits{}) }

// Config holds a renderer's settings. The zero value is the default.
type Config struct {
	Limits Limits
	// GeneralPathOnly turns the tuned path off.
	GeneralPathOnly bool
	// WebPEffort goes from 1 (fastest) to 6 (smallest).
	WebPEffort int
	// FaceCascade is the content of pigo's "facefinder" file. Without it gravity=face is smart.
	FaceCascade []byte
	// KeepCopyright is for transforms that do not say what metadata to keep.
	KeepCopyright bool
}

// Renderer renders in this process. It is safe for concurrent use.
type Renderer struct{ config Config }

// NewRenderer returns a renderer with the given settings.
func NewRenderer(config Config) *Renderer {
	config.Limits = limits.OrDefaults(config.Limits)
	config.WebPEffort = cmp.Or(config.WebPEffort, DefaultWebPEffort)
	return &Renderer{config}
}

// Version changes whenever the same source and options may give other bytes.
func (r *Renderer) Version() string {
	c := r.config
	return fmt.Sprintf("%d %s %x %t %d %d %t", renderVersion, Libraries(), encode.Fingerprint(),
		c.GeneralPathOnly, c.WebPEffort, xxh3.Hash(c.FaceCascade), c.KeepCopyright)
}

// Path names the code that renders an image.
type Path string

// The render paths.
const (
	// General is libvips, for any source and transform.
	General Path = "general"
	// Tuned decodes and resizes a JPEG or HEIC photo's planes without libvips.
	Tuned Path = "tuned"
)

// Result is a rendered image.
type Result struct {
	Bytes         []byte
	Format        Format
	Width, Height int
	Path          Path
	// Took is the time spent on planning and rendering.
	Took time.Duration
	// Warning names what in the source does not look as in a browser, if anything.
	// It is one line of ASCII, and holds no text of the file.
	Warning string
}

// Render is [Renderer.Prepare] and [Job.Run] in one call.
func (r *Renderer) Render(file []byte, o Options, accepted []Format) (Result, error) {
	job, err := r.Prepare(file, o, accepted)
	if err != nil {
		return Result{}, err
	}
	return job.Run()
}

// LibvipsVersion returns the version of libvips in this process.
func LibvipsVersion() string { return vips.Version() }

// Libraries names the image libraries that are running in this process, with their versions.
func Libraries() string { return vips.Libraries() + ", libde265 " + hevc.Version() }

// LibvipsMemory returns the bytes that libvips holds in this process now, and
// the most that it has held.
func LibvipsMemory() (now, peak int64) { return vips.Memory() }
