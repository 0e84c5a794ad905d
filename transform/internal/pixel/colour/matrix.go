package colour

import "math"

// matrix is 3×3, row by row.
type matrix [9]float64

type vector [3]float64

func diagonal(v vector) matrix { return matrix{0: v[0], 4: v[1], 8: v[2]} }

func (m matrix) times(n matrix) (product matrix) {
	for i := range product {
		row, column := i/3*3, i%3
		product[i] = m[row]*n[column] + m[row+1]*n[column+3] + m[row+2]*n[column+6]
	}
	return product
}

func (m matrix) apply(v vector) (out vector) {
	for row := range out {
		out[row] = m[3*row]*v[0] + m[3*row+1]*v[1] + m[3*row+2]*v[2]
	}
	return out
}

func (m matrix) inverse() (inverse matrix) {
	at := func(row, column int) float64 { return m[row%3*3+column%3] }
	cofactor := func(r, c int) float64 { return at(r+1, c+1)*at(r+2, c+2) - at(r+1, c+2)*at(r+2, c+1) }
	determinant := m[0]*cofactor(0, 0) + m[1]*cofactor(0, 1) + m[2]*cofactor(0, 2)
	for i := range inverse {
		inverse[i] = cofactor(i%3, i/3) / determinant
	}
	return inverse
}

// isSane refuses what primaries that lie on a line, or a white of no light, would give.
func (m matrix) isSane() bool {
	const largest = 100
	for _, v := range m {
		if math.IsNaN(v) || math.Abs(v) > largest {
			return false
		}
	}
	return true
}

func (c Chromaticity) xyz() vector { return vector{c.X / c.Y, 1, (1 - c.X - c.Y) / c.Y} }

// bradford leads from XYZ to the cone responses in which one white is adapted to another.
var bradford = matrix{0.8951, 0.2664, -0.1614, -0.7502, 1.7135, 0.0367, 0.0389, -0.0685, 1.0296}

// toXYZ leads from light in these primaries to XYZ under D65.
func (p Primaries) toXYZ() matrix {
	r, g, b := p.Red, p.Green, p.Blue
	axes := matrix{
		r.X, g.X, b.X,
		r.Y, g.Y, b.Y,
		1 - r.X - r.Y, 1 - g.X - g.Y, 1 - b.X - b.Y,
	}
	underOwnWhite := axes.times(diagonal(axes.inverse().apply(p.White.xyz())))
	from, to := bradford.apply(p.White.xyz()), bradford.apply(d65.xyz())
	adaptation := diagonal(vector{to[0] / from[0], to[1] / from[1], to[2] / from[2]})
	return bradford.inverse().times(adaptation).times(bradford).times(underOwnWhite)
}

// to leads from light in these primaries, or in sRGB's if they are unusable, to light in others.
func (p Primaries) to(other Primaries) matrix {
	if !p.toXYZ().isSane() {
		p = bt709
	}
	return other.toXYZ().inverse().times(p.toXYZ())
}
