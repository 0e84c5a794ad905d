package transform

import (
	"slices"

	pigo "github.com/esimov/pigo/core"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/raster"
	"github.com/refract/refract/transform/internal/vips"
)

// findFocus looks at a small preview of the first frame and plans again around
// what it finds, so that every frame gets the same crop.
func (j *Job) findFocus() (err error) {
	const faceSide, attentionSide = 640, 256
	var pixels *raster.Image
	o, found := j.options, false
	if o.gravity.finder == byFace && len(j.config.FaceCascade) > 0 {
		if pixels, err = j.preview(faceSide); err == nil {
			o.gravity.at, found, err = findFaces(pixels, j.config.FaceCascade, j.plan.shown)
		}
	}
	if err == nil && !found {
		if pixels, err = j.preview(attentionSide); err == nil {
			o.gravity.at, err = vips.Attention(pixels)
		}
	}
	if o.gravity.finder = fixedPoint; err == nil {
		j.plan, err = newPlan(o, &j.source.header, j.accepted, j.config)
	}
	return err
}

// preview returns the part of the first frame that a focus is relative to.
func (j *Job) preview(side int) (*raster.Image, error) {
	o := j.options
	preview := Options{
		width: side, height: side, mode: geometry.Contain, format: JPEG, quality: defaultQuality, gravity: gravity{at: centre},
		flipX: o.flipX, flipY: o.flipY, rotation: o.rotation, frame: o.frame,
	}
	if o.crop != cropSquare {
		preview.crop, preview.cropRect, preview.cropFrame, preview.cropFit = o.crop, o.cropRect, o.cropFrame, o.cropFit
	}
	p, err := newPlan(preview, &j.source.header, nil, j.config)
	if err != nil {
		return nil, err
	}
	return develop(j.source, p)
}

// findFaces returns the middle of the largest face and of as many others as fit
// beside it in a crop that shows the given shares of the picture.
func findFaces(m *raster.Image, cascade []byte, shown geometry.Size) (_ geometry.Point, found bool, _ error) {
	// Foliage and fur reach lower scores than this.
	const smallestFace, confident = 24, 10
	detector, err := pigo.NewPigo().Unpack(cascade)
	if err == nil && m.Channels != raster.Grey {
		m, err = vips.Grey(m.Convert(raster.RGB))
	}
	if err != nil {
		return centre, false, err
	}
	faces := detector.ClusterDetections(detector.RunCascade(pigo.CascadeParams{
		MinSize: smallestFace, MaxSize: min(m.W, m.H), ShiftFactor: 0.1, ScaleFactor: 1.1,
		ImageParams: pigo.ImageParams{Pixels: m.Pix, Rows: m.H, Cols: m.W, Dim: m.W},
	}, 0), 0.2)
	slices.SortStableFunc(faces, func(a, b pigo.Detection) int { return b.Scale - a.Scale })

	low, high := geometry.Point{X: 1, Y: 1}, geometry.Point{}
	for _, face := range faces {
		x, y, radius, w, h := float64(face.Col), float64(face.Row), float64(face.Scale)/2, float64(m.W), float64(m.H)
		from := geometry.Point{X: min(low.X, (x-radius)/w), Y: min(low.Y, (y-radius)/h)}
		to := geometry.Point{X: max(high.X, (x+radius)/w), Y: max(high.Y, (y+radius)/h)}
		if face.Q >= confident && (!found || to.X-from.X <= shown.W && to.Y-from.Y <= shown.H) {
			low, high, found = from, to, true
		}
	}
	return geometry.Point{X: (low.X + high.X) / 2, Y: (low.Y + high.Y) / 2}, found, nil
}
