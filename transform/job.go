package transform

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/params"
	"github.com/refract/refract/transform/internal/pipeline"
	"github.com/refract/refract/transform/internal/plan"
	"github.com/refract/refract/transform/internal/source"
)

// Job is a planned render that has passed every limit.
type Job struct {
	config   Config
	purpose  purpose
	input    plan.Input
	pipeline pipeline.Pipeline
	// plan is nil for a source that is passed through.
	plan *plan.Plan
	// trimPlan and focusPlan are set while their analysis is still to do.
	trimPlan, focusPlan *plan.Plan
	// garbage is the memory that the finished analyses may still take up.
	garbage     float64
	notAdmitted error
	// storedBytes is the length of the file as it was given.
	storedBytes int
	took        time.Duration
}

// Prepare plans a render from the file's header, without decoding pixels.
// accepted lists the formats that format=auto may choose, best first. The file
// must not change until the job has run.
func (r *Renderer) Prepare(file []byte, o Options, accepted []Format) (*Job, error) {
	values := cmp.Or(o.values, params.Default)
	j := &Job{config: r.config, purpose: o.purpose, storedBytes: len(file)}
	started := time.Now()
	s, err := source.New(file, values.Frame.Value, r.config.Limits)
	if err != nil {
		return nil, err
	}
	j.pipeline.Source = s
	// What is passed through need not be readable here.
	if o.Passes(Format(s.Format.Name)) {
		return j, nil
	}
	if err := s.ReadHeader(); err != nil {
		return nil, err
	}
	j.input = plan.Input{
		Values: values, Watermark: o.watermark, Upgrade: o.purpose == upgrading, Header: &s.Header,
		Limits: r.config.Limits, LibvipsOnly: r.config.GeneralPathOnly, WebPEffort: r.config.WebPEffort,
	}
	for _, f := range accepted {
		j.input.Accepted = append(j.input.Accepted, format.Name(f))
	}
	if err := j.makePlans(); err != nil {
		return nil, err
	}
	j.took = time.Since(started)
	return j, nil
}

// makePlans plans the render, and each analysis that has not been done.
func (j *Job) makePlans() (err error) {
	in := j.input
	j.trimPlan, j.focusPlan = nil, nil
	if j.plan, err = plan.New(in); err != nil {
		return err
	}
	// An animation may move into its borders, so it is not trimmed.
	if in.Values.Trim.Set && len(j.plan.Frames) == 1 && in.Analysis.Trimmed == (geometry.Rect{}) {
		if j.trimPlan, err = plan.ForTrim(in); err != nil {
			return err
		}
	}
	if in.Values.Gravity.Finder != params.FixedPoint && !in.Analysis.Focus.Set {
		j.focusPlan, err = plan.ForFocus(in)
	}
	return err
}

// plans returns those that are still to run, in their order.
func (j *Job) plans() []*plan.Plan {
	return slices.DeleteFunc([]*plan.Plan{j.trimPlan, j.focusPlan, j.plan}, func(p *plan.Plan) bool { return p == nil })
}

// garbageShare is how much of an analysis's memory may not be collected before the next plan runs.
const garbageShare = 0.5

// Memory estimates the bytes that [Job.Run] needs at its peak.
func (j *Job) Memory() int64 {
	peak, garbage := 0.0, j.garbage
	for _, p := range j.plans() {
		bytes := j.pipeline.Estimate(p).Bytes
		peak = max(peak, garbage+bytes)
		garbage += bytes * garbageShare
	}
	// The same plan peaks a little differently from image to image.
	const margin = 1.05
	return int64(len(j.pipeline.Source.File)) + int64(margin*peak)
}

// Cost estimates the processor time that [Job.Run] needs at the least. Detail
// in the image, or filters in an SVG, can make it several times as much.
func (j *Job) Cost() time.Duration {
	var millis float64
	for _, p := range j.plans() {
		millis += j.pipeline.Estimate(p).Millis
	}
	return time.Duration(millis * float64(time.Millisecond))
}

// AdmitWith has [Job.Run] call admit before it starts, and again whenever [Job.Memory] or [Job.Cost] may have
// grown: after a trim, when a file needs a library's decoder after all, and when the pixels have been seen.
// Run stops at the first error of admit, and returns that error.
func (j *Job) AdmitWith(admit func() error) {
	j.pipeline.OnNewEstimate = func() error {
		if j.notAdmitted == nil {
			// The wait is no part of the render's time.
			started := time.Now()
			j.notAdmitted = admit()
			j.took -= time.Since(started)
		}
		return j.notAdmitted
	}
}

// WorkingCopy names the decoded pixels that would save [Job.Run] the decoding
// of its source, if there can be any, and says whether it makes them itself.
// The name holds for one source and one [Renderer.Version].
func (j *Job) WorkingCopy() (name string, makes bool) {
	if j.plan == nil {
		return "", false
	}
	// The preview shows all of the image, so it can use the reduced copy where a small crop cannot.
	if j.focusPlan != nil && j.focusPlan.PixelSource == plan.FromReducedCopy {
		return j.focusPlan.WorkingCopy(j.input.Header)
	}
	return j.plan.WorkingCopy(j.input.Header)
}

// UseWorkingCopy gives the job the copy that it has named, and reports whether that is usable.
// The bytes must not change until the job has run.
func (j *Job) UseWorkingCopy(stored []byte) bool {
	name, _ := j.WorkingCopy()
	return j.pipeline.UseCopy(name, stored)
}

// KeepWorkingCopies has [Job.Run] hand over each copy as soon as it is made, in pieces to be joined.
func (j *Job) KeepWorkingCopies(keep func(name string, pieces [][]byte)) {
	name, _ := j.WorkingCopy()
	j.pipeline.KeepCopies(name, keep)
}

// analyse looks at the file where the plan depends on more than its header, and plans again with what it finds.
func (j *Job) analyse() (err error) {
	s, v, found := j.pipeline.Source, &j.input.Values, &j.input.Analysis
	keepsCredit := v.Metadata == params.CopyrightMetadata ||
		v.Metadata == params.DefaultMetadata && j.config.KeepCopyright
	if keepsCredit && j.purpose != describing {
		found.Credit = s.Credit()
	}
	if err := s.Prepare(pipeline.ToPNG); err != nil {
		return err
	}
	if j.trimPlan != nil {
		j.garbage += j.pipeline.Estimate(j.trimPlan).Bytes * garbageShare
		if found.Trimmed, err = j.pipeline.FindContent(j.trimPlan, v.Trim.Value); err != nil {
			return err
		}
		if err := j.makePlans(); err != nil {
			return err
		}
		if err := j.pipeline.Admit(); err != nil {
			return err
		}
	}
	if j.focusPlan != nil {
		j.garbage += j.pipeline.Estimate(j.focusPlan).Bytes * garbageShare
		at, err := j.pipeline.FindFocus(j.focusPlan, v.Gravity.Finder, j.plan.Output.Shown, j.config.FaceCascade)
		if err != nil {
			return err
		}
		found.Focus = params.Some(at)
	}
	if *found == (plan.Analysis{}) {
		return nil
	}
	return j.makePlans()
}

// Run analyses, decodes, transforms and encodes.
func (j *Job) Run() (Result, error) {
	s, started := j.pipeline.Source, time.Now()
	if err := j.pipeline.Admit(); err != nil {
		return Result{}, err
	}
	if j.plan == nil {
		return Result{Bytes: s.File, Format: Format(s.Format.Name), Path: General}, nil
	}
	out, err := j.render()
	// A decoder may have wrapped the error of admit.
	if err := cmp.Or(j.notAdmitted, err); err != nil {
		return Result{}, err
	}
	result := Result{
		Bytes:   out.File,
		Format:  Format(out.Format),
		Width:   out.Size.W,
		Height:  out.Size.H,
		Path:    General,
		Took:    j.took + time.Since(started),
		Warning: s.Warning(),
	}
	if j.plan.Tuned {
		result.Path = Tuned
	}
	return result, nil
}

func (j *Job) render() (pipeline.Outcome, error) {
	if err := j.analyse(); err != nil {
		return pipeline.Outcome{}, err
	}
	if w := j.input.Watermark; w != nil && MissingGlyphs(w.Text) != "" {
		j.pipeline.Source.Warn("no installed font has some letters of the watermark")
	}
	if j.purpose == describing {
		return j.describe(j.plan)
	}
	return j.pipeline.Run(j.plan)
}

func (j *Job) describe(p *plan.Plan) (pipeline.Outcome, error) {
	summary, err := j.pipeline.Summarise(p)
	if err != nil {
		return pipeline.Outcome{}, err
	}
	s := j.pipeline.Source
	size := s.Orientation.Dimensions(s.Stored)
	file, err := json.Marshal(Info{
		Width: size.W, Height: size.H, Format: Format(s.Format.Name), Bytes: j.storedBytes, Frames: s.Frames,
		Alpha: summary.Alpha, Color: summary.Colour, BlurHash: summary.BlurHash, Placeholder: summary.Placeholder,
		Warning: s.Warning(),
	})
	return pipeline.Outcome{File: file, Format: format.Name(JSON), Size: p.Output.Canvas}, err
}
