package geometry

import "math"

// Curve is a way to derive an output size from a selection's size, so that
// large selections shrink much and small ones little.
type Curve int

// The curves, for a selection n pixels long and a base q above 1.
const (
	// LogCurve is ln n / ln q, the model of hq-cropper 3. Useful bases are about
	// 1.002 to 1.05.
	LogCurve Curve = iota
	// SoftCurve is 21·ln n / √(q − 1), for bases such as 1.5 or 2.
	SoftCurve
)

// Raw returns the curve's value, unrounded and free to exceed n.
func (c Curve) Raw(n, q float64) float64 {
	if c == SoftCurve {
		return 21 * math.Log(n) / math.Sqrt(q-1)
	}
	return math.Log(n) / math.Log(q)
}

// Side returns the output length for a selection n pixels long: at least 1, and
// otherwise never more than n.
func (c Curve) Side(n, q float64) int {
	return wholePixels(math.Floor(min(n, c.Raw(n, q))))
}

// Scale applies [Curve.Side] to a selection's longer side and keeps its shape.
func (c Curve) Scale(selection Size, q float64) Dimensions {
	longer := max(selection.W, selection.H)
	return scaled(selection, float64(c.Side(longer, q))/longer)
}
