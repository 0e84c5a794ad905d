package pipeline

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/workcopy"
	"github.com/refract/refract/transform/internal/plan"
)

// copies is what one render knows of working copies.
type copies struct {
	held     *workcopy.Copy
	heldName string
	// keep is set if the copy that is wanted should be handed over.
	wanted string
	keep   func(name string, pieces [][]byte)
}

// UseCopy takes a stored working copy, and reports whether it is usable.
func (r *Pipeline) UseCopy(name string, stored []byte) bool {
	c, err := workcopy.Read(stored)
	if err != nil || name != plan.ReducedCopyName && len(c.Planes) != 3 {
		return false
	}
	r.copies.heldName, r.copies.held = name, c
	return true
}

// KeepCopies has a working copy handed over as soon as it is made, with any that are made beside it.
func (r *Pipeline) KeepCopies(wanted string, keep func(name string, pieces [][]byte)) {
	r.copies.wanted, r.copies.keep = wanted, keep
}

// hasCopyFor reports whether a plan can do without decoding the source.
func (r *Pipeline) hasCopyFor(p *plan.Plan) bool {
	name, _ := p.WorkingCopy(&r.Source.Header)
	return name != "" && name == r.copies.heldName
}

// planes decodes on the tuned path, unless a JPEG's working copy has the planes already.
func (r *Pipeline) planes(p *plan.Plan, targets [3]raster.Target) ([]*raster.Image, raster.Matrix, error) {
	if r.hasCopyFor(p) {
		return takePlanes(r.copies.held, targets), raster.JFIF, nil
	}
	request := p.Request()
	request.BeforeFallback = r.fallBack
	if wanted := r.copies.wanted; wanted == plan.PlanesCopyName(request.Reduction()) {
		request.Keep = func(reduction photo.Reduction, planes []raster.Plane) {
			name, c := plan.PlanesCopyName(reduction), &workcopy.Copy{Planes: planes}
			r.copies.keep(name, c.Parts())
			if name == wanted {
				r.copies.heldName, r.copies.held = name, c
			}
		}
	}
	return r.Source.Planes(request, targets)
}

// drawFromCopy returns the plan's window in sRGB, at its scaled size.
func (r *Pipeline) drawFromCopy(p *plan.Plan) (*raster.Image, error) {
	if !r.hasCopyFor(p) {
		c, err := r.makeReducedCopy(p.ForReducedCopy(&r.Source.Header))
		if err != nil {
			return nil, err
		}
		r.copies.heldName, r.copies.held = plan.ReducedCopyName, c
		if r.copies.wanted == plan.ReducedCopyName {
			r.copies.keep(plan.ReducedCopyName, c.Parts())
		}
	}
	c, target := r.copies.held, p.Target()
	if len(c.Planes) == 1 {
		return c.Planes[0].Take(target), nil
	}
	return r.inSRGB(takePlanes(c, [3]raster.Target{target, target, target}), c.Matrix), nil
}

func takePlanes(c *workcopy.Copy, targets [3]raster.Target) (taken []*raster.Image) {
	for i, plane := range c.Planes {
		taken = append(taken, plane.Take(targets[i]))
	}
	return taken
}

func (r *Pipeline) makeReducedCopy(whole *plan.Plan) (*workcopy.Copy, error) {
	s := r.Source
	c := &workcopy.Copy{}
	add := func(_ int, m *raster.Image) error {
		density := raster.Density{Across: float64(m.W) / s.Exact.W, Down: float64(m.H) / s.Exact.H}
		c.Planes = append(c.Planes, raster.Plane{Image: m, Density: density})
		return nil
	}
	if whole.Tuned {
		luma := whole.Target()
		chroma := luma
		chroma.Output = geometry.Dimensions{W: (luma.Output.W + 1) / 2, H: (luma.Output.H + 1) / 2}
		if planes, matrix, err := s.Planes(whole.Request(), [3]raster.Target{luma, chroma, chroma}); err == nil {
			c.Matrix = matrix
			for i, plane := range planes {
				_ = add(i, plane)
			}
			return c, nil
		}
		if err := r.fallBack(); err != nil {
			return nil, err
		}
	}
	return c, r.decodeGeneral(whole, add)
}
