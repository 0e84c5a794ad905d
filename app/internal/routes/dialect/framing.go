package dialect

import (
	"math"

	"github.com/refract/refract/internal/layout"
)

func hasBothSides(f layout.Relative) bool { return f.Box.X > 0 && f.Box.Y > 0 }

// withoutUnusedParts lets URLs that give one image share its cache entry.
func withoutUnusedParts(f layout.Relative) layout.Relative {
	none := layout.Pair{}
	derivesSides := f.Share != none || f.AtLeast != none || f.AtMost != none || f.Aspect > 0
	if !hasBothSides(f) && !derivesSides && (f.Fit != layout.Stretch || f.Box == none) {
		f.Fit, f.ExtendShape = "", false
	}
	if f.Fit == "" && f.Smallest == none && f.Zoom.X == f.Zoom.Y {
		f.CutAt = layout.Anchor{}
	}
	if f.Crop == none {
		f.CropAt = layout.Anchor{}
	}
	if !f.Extend {
		f.ExtendAt = layout.Anchor{}
	}
	if !f.ExtendShape {
		f.ShapeAt = layout.Anchor{}
	}
	return f
}

// addPlainFraming uses the ordinary parameters, if they can say the same. It reports whether they could.
func (q *parameters) addPlainFraming(f layout.Relative, maxSide int) bool {
	// Where nothing stops the image from growing, the density is just a larger box.
	density := 1.0
	isPadded := f.PadBefore != layout.Pair{} || f.PadAfter != layout.Pair{}
	if f.Density > 0 && f.Box != (layout.Pair{}) && (f.Enlarge || f.Fit == "" && !f.Extend && !isPadded) {
		density, f.Density = f.Density, 0
	}
	mode, at := map[layout.Fit]string{
		"": "contain", layout.Cover: "cover", layout.Min: "min", layout.Stretch: "fill",
	}[f.Fit], f.CutAt
	if f.Extend && f.Fit == "" && hasBothSides(f) && !f.ExtendAt.OnPoint {
		mode, at = "pad", f.ExtendAt
		f.Extend, f.ExtendAt = false, layout.Anchor{}
	}
	plain := layout.Relative{
		Box: f.Box, Fit: f.Fit, Enlarge: f.Enlarge, CutAt: f.CutAt, PadBefore: f.PadBefore, PadAfter: f.PadAfter,
	}
	isShifted := !at.OnPoint && at.Shift != layout.Pair{}
	if f != plain || mode == "" || isShifted || mode == "fill" && !hasBothSides(f) {
		return false
	}
	pixels := func(length float64) float64 { return math.Ceil(length*density - 0.5) }
	width, height := pixels(f.Box.X), pixels(f.Box.Y)
	isLost := func(side, asked float64) bool { return side == 0 && asked > 0 }
	if max(width, height) > float64(maxSide) || isLost(width, f.Box.X) || isLost(height, f.Box.Y) {
		return false
	}
	q.add("width", width)
	q.add("height", height)
	if hasBothSides(f) {
		q.add("resize", mode)
		q.addFocus(at)
	}
	q.add("enlarge", f.Enlarge && width+height > 0)
	if isPadded {
		before, after := f.PadBefore, f.PadAfter
		q.add("padding", decimal(pixels(before.Y), pixels(after.X), pixels(after.Y), pixels(before.X)))
	}
	return true
}
