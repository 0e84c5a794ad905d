package transform

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/relative"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/saliency"
)

const (
	previewSide = 640
	// smallestSubject is the least share of the shorter side at which a face
	// outweighs all else. A smaller one is a passer-by, unless faces were asked for.
	smallestSubject = 1.0 / 12
)

// findFocus looks at a small preview of the first frame and plans again around
// what it finds, so that every frame gets the same crop.
func (j *Job) findFocus() error {
	pixels, err := j.preview()
	if err != nil {
		return err
	}
	pixels = pixels.Convert(raster.RGB)
	o := j.options
	smallestFace := smallestSubject
	if o.gravity.finder == byFace {
		smallestFace = 0
	}
	at, found, err := saliency.Faces(pixels, j.config.FaceCascade, smallestFace, j.plan.shown)
	if err != nil {
		return err
	}
	if !found {
		at = saliency.Subject(pixels, j.plan.shown)
	}
	o.gravity = gravity{at: at}
	j.plan, err = newPlan(o, &j.source.header, j.accepted, j.config)
	return err
}

// preview returns the part of the first frame that a focus is relative to.
func (j *Job) preview() (*raster.Image, error) {
	o := j.options
	preview := Options{
		width: previewSide, height: previewSide, mode: geometry.Contain, gravity: gravity{at: centre},
		format: JPEG, quality: defaultQuality,
		flipX: o.flipX, flipY: o.flipY, rotation: o.rotation, frame: o.frame, orient: o.orient, trimmed: o.trimmed,
	}
	if o.isRelative() {
		preview.relative = o.relative.Subject()
		preview.relative.Box = relative.Pair{X: previewSide, Y: previewSide}
	}
	if o.crop != cropSquare {
		preview.crop, preview.cropRect = o.crop, o.cropRect
		preview.cropFrame, preview.cropFit = o.cropFrame, o.cropFit
	}
	p, err := newPlan(preview, &j.source.header, nil, j.config)
	if err != nil {
		return nil, err
	}
	return develop(j.source, p)
}
