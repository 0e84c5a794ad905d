// Package transform turns an image file and a query string into another image
// file: a [Parser] makes [Options], a [Renderer] plans them against the file's
// header, and one of two paths executes the plan.
package transform

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/hevc"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// renderVersion must go up with any change to the bytes that a transform gives,
// so that caches drop what older code made.
const renderVersion = 5

// DefaultWebPEffort takes less than half the time of libwebp's own default, 4,
// for a few percent more bytes.
const DefaultWebPEffort = 2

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
	config.Limits = config.Limits.orDefaults()
	config.WebPEffort = cmp.Or(config.WebPEffort, DefaultWebPEffort)
	return &Renderer{config}
}

// Version changes whenever the same source and options may give other bytes.
func (r *Renderer) Version() string {
	c := r.config
	return fmt.Sprintf("%d %s %t %d %d %t",
		renderVersion, Libraries(), c.GeneralPathOnly, c.WebPEffort, xxh3.Hash(c.FaceCascade), c.KeepCopyright)
}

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

// Job is a planned render that has passed every limit.
type Job struct {
	config   Config
	source   *source
	options  Options
	accepted []Format
	// plan is nil for a source that is passed on, and trimPlan unless borders must be found.
	plan, trimPlan *plan
	planning       time.Duration
	isAnalysed     bool
	// sourceCredit is read before the file is rewritten.
	sourceCredit container.Credit
}

// Prepare plans a render from the file's header, without decoding pixels.
// accepted lists the formats that format=auto may choose, best first. The file
// must not change until the job has run.
func (r *Renderer) Prepare(file []byte, o Options, accepted []Format) (*Job, error) {
	started := time.Now()
	if o.IsOriginal() {
		o = newDraft().Options
	}
	size := len(file)
	file = gunzip(file, r.config.Limits.SourceBytes)
	if err := r.config.Limits.CheckSourceBytes(int64(len(file))); err != nil {
		return nil, err
	}
	s := &source{storedBytes: size, page: o.frame.value, limits: r.config.Limits}
	j := &Job{config: r.config, source: s, options: o, accepted: accepted}
	// What is passed on need not be readable here.
	if s.file, s.format = file, readerOfWhole(file).format; o.Passes(s.format) {
		return j, nil
	}
	err := s.read(file)
	if err == nil {
		err = o.checkPassing(s.format)
	}
	if err == nil {
		j.plan, err = newPlan(o, &s.header, accepted, r.config)
	}
	if err == nil {
		j.trimPlan, err = j.planTrim()
	}
	if err != nil {
		return nil, err
	}
	j.planning = time.Since(started)
	return j, nil
}

func (j *Job) plans() []*plan {
	return slices.DeleteFunc([]*plan{j.trimPlan, j.plan}, func(p *plan) bool { return p == nil })
}

// Memory estimates the bytes that [Job.Run] needs at its peak.
func (j *Job) Memory() int64 {
	var peak int64
	for _, p := range j.plans() {
		peak = max(peak, p.memory(&j.source.header, j.source.copies.spares(p)))
	}
	return int64(len(j.source.file)) + peak
}

// Analyse looks at the pixels where the output's size depends on them, as with trim. [Job.Memory] and
// [Job.Cost] cover that look beforehand, and the real render afterwards. [Job.Run] calls it if no one has.
func (j *Job) Analyse() error {
	if j.plan == nil || j.isAnalysed {
		return nil
	}
	started := time.Now()
	defer func() { j.planning += time.Since(started) }()
	j.sourceCredit = j.credit()
	if err := j.source.prepare(); err != nil {
		return err
	}
	if j.trimPlan != nil {
		if err := j.trim(); err != nil {
			return err
		}
	}
	j.trimPlan, j.isAnalysed = nil, true
	return nil
}

// Run decodes, transforms and encodes.
func (j *Job) Run() (Result, error) {
	if j.plan == nil {
		return Result{Bytes: j.source.file, Format: j.source.format, Path: General}, nil
	}
	if err := j.Analyse(); err != nil {
		return Result{}, err
	}
	started := time.Now()
	if j.options.gravity.finder != fixedPoint {
		if err := j.findFocus(); err != nil {
			return Result{}, err
		}
	}
	p, render := j.plan, renderPixels
	if p.mark != nil && MissingGlyphs(p.mark.Text) != "" {
		j.source.warn("no installed font has some letters of the watermark")
	}
	p.setCredit(j.sourceCredit, j.source.format)
	if j.options.describe {
		render = describe
	} else if p.planar {
		render = renderPlanar
	}
	file, err := render(j.source, p, j.config.WebPEffort)
	if err != nil {
		return Result{}, err
	}
	if p.mayPassOn && j.source.bare != nil {
		if bare := j.source.bare(); bare != nil && len(bare) <= len(file) {
			file, p.format = bare, j.source.format
		}
	}
	return Result{
		Bytes:   p.credited(file),
		Format:  p.format,
		Width:   p.canvas.W,
		Height:  p.canvas.H,
		Path:    p.path,
		Took:    j.planning + time.Since(started),
		Warning: j.source.warning(),
	}, nil
}

// LibvipsVersion returns the version of libvips in this process.
func LibvipsVersion() string { return vips.Version() }

// Libraries names the image libraries that are running in this process, with their versions.
func Libraries() string { return vips.Libraries() + ", libde265 " + hevc.Version() }

// LibvipsMemory returns the bytes that libvips holds in this process now, and
// the most that it has held.
func LibvipsMemory() (now, peak int64) { return vips.Memory() }
