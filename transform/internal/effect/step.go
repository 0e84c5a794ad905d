// Package effect has the steps between the resize and the encoder. Each is a type in a file of its own.
package effect

import (
	"slices"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Step changes one frame. It may change the image that it is given, which may be premultiplied.
type Step interface {
	Traits() Traits
	Apply(*raster.Image, Output) (*raster.Image, error)
}

// Traits is what a plan must know of a step.
type Traits struct {
	// Order is a stage, plus a number that places the step within it.
	Order int
	// Millis is about the least time for a megapixel on one core.
	Millis float64
	// Copies is how many new images of the output's size it makes, and FixedBytes any other memory.
	Copies, FixedBytes float64
	// AddsChannel says that its result may be RGBA, whatever it is given.
	AddsChannel bool
	// AddsAlpha says that it can leave an opaque image transparent in places.
	AddsAlpha bool
}

// The stages, in their order.
const (
	stageRotate = 100 * iota
	// stageColour sees the image alone.
	stageColour
	stageCanvas
	// stageFilter sees the image on its canvas, without the margins.
	stageFilter
	stageMargins
	stageOverlay
)

// Output is what a step may know of the render.
type Output struct {
	layout.Layout
	// Scale is below 1 if max_bytes has made the output smaller. A length in pixels must be multiplied by it.
	Scale float64
}

// Preparer is a step with work that all frames share. The step that it returns is applied in its place.
type Preparer interface {
	Prepare(Output, Loader) (Step, error)
}

// Loader decodes another image, to fit a box.
type Loader func(file []byte, box geometry.Dimensions) (*raster.Image, error)

// Sorted returns steps in the order in which they apply.
func Sorted(steps []Step) []Step {
	return slices.SortedFunc(slices.Values(steps), func(a, b Step) int { return a.Traits().Order - b.Traits().Order })
}

// Set holds at most one step of each type. Sets of equal steps are equal, so that parsed URLs can be compared.
type Set struct {
	first Step
	// rest is a Set or nil. Unlike a slice or a pointer, an interface is compared by its content.
	rest any
}

// Steps returns the set's steps, in order.
func (s Set) Steps() (steps []Step) {
	for ; s.first != nil; s, _ = s.rest.(Set) {
		steps = append(steps, s.first)
	}
	return steps
}

// Comparable is a step that a [Set] can hold. Its zero value changes nothing.
type Comparable interface {
	Step
	comparable
}

// Get returns the set's step of a type, or the zero value.
func Get[S Comparable](s Set) (step S) {
	for ; s.first != nil; s, _ = s.rest.(Set) {
		if found, ok := s.first.(S); ok {
			return found
		}
	}
	return step
}

// With returns a set in which a step replaces the one of its type. The zero value just removes that.
func With[S Comparable](s Set, step S) (changed Set) {
	steps := slices.DeleteFunc(s.Steps(), func(other Step) bool { _, ok := other.(S); return ok })
	if step != *new(S) {
		steps = Sorted(append(steps, step))
	}
	for _, step := range slices.Backward(steps) {
		changed = Set{step, changed}
	}
	return changed
}
