package transform

import (
	"fmt"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/workcopy"
)

// A working copy is a source's pixels, decoded and reduced, which later renders can start from.
// Whether one is at hand never changes a result. A JPEG's is what its decoder would yield at
// the same reduction. For other formats the plan says that the picture is drawn from the
// copy, and a job that is given none makes it first.

const (
	// copySide covers a picture that fills a screen of 1920 pixels.
	copySide    = 2048
	reducedName = "reduced"
	// leastCopyShare leaves a smaller crop to the source, of which it needs only a part.
	leastCopyShare = 1.0 / 3
	// mostOfThumbnail is the largest scale at which a thumbnail serves, as phones make them soft.
	mostOfThumbnail = 0.85
	// smallestCopiedJPEG decodes in about the time that a copy takes to fetch.
	smallestCopiedJPEG = 256 << 10
)

// basis is what a plan's pixels are drawn from.
type basis int

const (
	fromSource basis = iota
	fromReducedCopy
	fromThumbnail
)

// WorkingCopy names the decoded pixels that would spare [Job.Run] the decoding
// of its source, if there can be any, and says whether it makes them itself.
// The name holds for one source and one [Renderer.Version].
func (j *Job) WorkingCopy() (name string, makes bool) {
	if j.plan == nil {
		return "", false
	}
	h := &j.source.header
	// The preview in which a subject is looked for shows all of the picture.
	previewsCopy := j.options.gravity.finder != fixedPoint && !j.plan.libvipsOnly && h.isWorthReducing()
	switch p := j.plan; {
	case p.basis == fromReducedCopy || previewsCopy:
		return reducedName, true
	case p.path == Tuned && h.format == JPEG && h.isWorthCopying(p.reduction()):
		return jpegCopyName(p.reduction()), p.share(h) > 0.99
	}
	return "", false
}

// UseWorkingCopy gives the job the copy that it has named, and reports whether that is usable.
// The bytes must not change until the job has run.
func (j *Job) UseWorkingCopy(stored []byte) bool {
	name, _ := j.WorkingCopy()
	c, err := workcopy.Read(stored)
	if err != nil || j.source.format == JPEG && len(c.Planes) != 3 {
		return false
	}
	j.source.copies.held = namedCopy{name, c}
	return true
}

// KeepWorkingCopies has [Job.Run] hand over each copy as soon as it is made, in pieces to be joined.
func (j *Job) KeepWorkingCopies(keep func(name string, pieces [][]byte)) {
	j.source.copies.wanted, _ = j.WorkingCopy()
	j.source.copies.keep = keep
}

type namedCopy struct {
	name string
	*workcopy.Copy
}

// copies is what one job knows of working copies.
type copies struct {
	held namedCopy
	// keep is set if the copy that is wanted should be handed over.
	wanted string
	keep   func(name string, pieces [][]byte)
}

// spares reports whether a plan can do without decoding the source.
func (c *copies) spares(p *plan) bool {
	if p.basis == fromReducedCopy {
		return c.held.name == reducedName
	}
	return p.path == Tuned && c.held.name == jpegCopyName(p.reduction())
}

func jpegCopyName(r photo.Reduction) string {
	return fmt.Sprintf("planes-%d-%t", r.Shrink, r.HalfChroma)
}

// isWorthCopying keeps a JPEG's copy from costing much beside its decoding, in time and in space.
func (h *header) isWorthCopying(r photo.Reduction) bool {
	samples := 3.0
	if r.HalfChroma {
		samples = 1.5
	}
	most := float64(h.fileBytes)
	if h.progressive {
		most *= 2
	}
	return h.fileBytes >= smallestCopiedJPEG && 1e6*megapixels(h.stored)*samples/float64(r.Shrink*r.Shrink) <= most
}

// decodeCosts has the milliseconds that a megapixel and a megabyte of a format take.
var decodeCosts = map[Format][2]float64{
	PNG: {2, 4}, WebP: {4, 40}, AVIF: {8, 40}, heic: {25, 150}, jxl: {20, 40}, tiff: {1, 2},
}

// isWorthReducing reports whether a source takes several times as long to decode as its copy does to handle.
func (h *header) isWorthReducing() bool {
	const leastMillis, millisForCopiedMegapixel = 20, 25
	costs := decodeCosts[h.format]
	millis := costs[0]*megapixels(h.stored) + costs[1]*float64(h.fileBytes)/1e6
	return !h.animated() && millis >= leastMillis+millisForCopiedMegapixel*megapixels(h.copySize())
}

func (h *header) copySize() geometry.Dimensions {
	scale := min(1, copySide/max(h.exact.W, h.exact.H))
	side := func(length float64) int { return max(1, int(math.Round(length*scale))) }
	return geometry.Dimensions{W: side(h.exact.W), H: side(h.exact.H)}
}

// share is how much of the source the plan's window covers.
func (p *plan) share(h *header) float64 { return p.window.W * p.window.H / (h.exact.W * h.exact.H) }

// chooseBasis takes the cheapest that has the pixels for the output. Only the first page has any but the source.
func (p *plan) chooseBasis(h *header) {
	needed := neededScale(p.window.Size(), p.scaled)
	switch {
	case p.libvipsOnly || p.timeline[0].frame > 0:
	case needed <= mostOfThumbnail*float64(h.thumbnail.W)/h.exact.W:
		p.basis = fromThumbnail
	case h.isWorthReducing() && p.share(h) >= leastCopyShare && needed <= float64(h.copySize().W)/h.exact.W:
		p.basis = fromReducedCopy
	}
}

// drawFromCopy returns the plan's window in sRGB, at its scaled size.
func drawFromCopy(s *source, p *plan) (*raster.Image, error) {
	if !s.copies.spares(p) {
		c, err := reduce(s, p.path)
		if err != nil {
			return nil, err
		}
		s.copies.held = namedCopy{reducedName, c}
		if s.copies.wanted == reducedName {
			s.copies.keep(reducedName, c.Parts())
		}
	}
	c, target := s.copies.held, p.target()
	if len(c.Planes) == 1 {
		return c.Planes[0].Take(target), nil
	}
	return s.inSRGB(takePlanes(c.Planes, [3]raster.Target{target, target, target}), c.Matrix), nil
}

func takePlanes(planes []raster.Plane, targets [3]raster.Target) (taken []*raster.Image) {
	for i, plane := range planes {
		taken = append(taken, plane.Take(targets[i]))
	}
	return taken
}

// reduce makes the reduced copy, which depends on nothing but the source.
func reduce(s *source, path Path) (*workcopy.Copy, error) {
	whole := &plan{
		path: General, timeline: []showing{{}},
		window: geometry.Rect{W: s.exact.W, H: s.exact.H}, scaled: s.copySize(),
	}
	whole.loadScale = loadScale(&s.header, whole.window.Size(), whole.scaled)
	c := &workcopy.Copy{}
	add := func(_ int, m *raster.Image) error {
		density := raster.Density{Across: float64(m.W) / s.exact.W, Down: float64(m.H) / s.exact.H}
		c.Planes = append(c.Planes, raster.Plane{Image: m, Density: density})
		return nil
	}
	if path == Tuned {
		luma := whole.target()
		chroma := luma
		chroma.Output = geometry.Dimensions{W: (luma.Output.W + 1) / 2, H: (luma.Output.H + 1) / 2}
		if planes, matrix, err := s.planes(whole, [3]raster.Target{luma, chroma, chroma}); err == nil {
			c.Matrix = matrix
			for i, plane := range planes {
				_ = add(i, plane)
			}
			return c, nil
		}
	}
	return c, decodeGenerally(s, whole, add)
}
