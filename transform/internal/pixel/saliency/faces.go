// Package saliency finds the part of an image that a crop should keep. Its
// images are RGB, and its points and sizes are shares of them.
package saliency

import (
	"slices"

	pigo "github.com/esimov/pigo/core"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Faces returns the middle of the largest face and of as many others as fit
// beside it in a crop of the shown size. smallest is a share of the shorter
// side. Without a cascade it finds none.
func Faces(
	m *raster.Image, cascade []byte, smallest float64, shown geometry.Size,
) (_ geometry.Point, found bool, _ error) {
	// Foliage and fur reach lower scores than this.
	const fewestPixels, confident = 24, 10
	if len(cascade) == 0 {
		return geometry.Point{}, false, nil
	}
	detector, err := pigo.NewPigo().Unpack(cascade)
	if err != nil {
		return geometry.Point{}, false, err
	}
	shorter := min(m.W, m.H)
	faces := detector.ClusterDetections(detector.RunCascade(pigo.CascadeParams{
		MinSize:     max(fewestPixels, int(smallest*float64(shorter))),
		MaxSize:     shorter,
		ShiftFactor: 0.1,
		ScaleFactor: 1.1,
		ImageParams: pigo.ImageParams{Pixels: lumaOf(m), Rows: m.H, Cols: m.W, Dim: m.W},
	}, 0), 0.2)
	slices.SortStableFunc(faces, func(a, b pigo.Detection) int { return b.Scale - a.Scale })

	width, height := float64(m.W), float64(m.H)
	low, high := geometry.Point{X: 1, Y: 1}, geometry.Point{}
	for _, face := range faces {
		x, y := float64(face.Col), float64(face.Row)
		radius := float64(face.Scale) / 2
		from := geometry.Point{X: min(low.X, (x-radius)/width), Y: min(low.Y, (y-radius)/height)}
		to := geometry.Point{X: max(high.X, (x+radius)/width), Y: max(high.Y, (y+radius)/height)}
		fits := to.X-from.X <= shown.W && to.Y-from.Y <= shown.H
		if face.Q >= confident && (!found || fits) {
			low, high, found = from, to, true
		}
	}
	return geometry.Point{X: (low.X + high.X) / 2, Y: (low.Y + high.Y) / 2}, found, nil
}

func lumaOf(m *raster.Image) []byte {
	luma := make([]byte, m.W*m.H)
	for i := range luma {
		rgb := m.Pix[i*raster.RGB:]
		luma[i] = byte((54*int(rgb[0]) + 183*int(rgb[1]) + 19*int(rgb[2])) >> 8)
	}
	return luma
}
