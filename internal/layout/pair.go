package layout

import (
	"math"

	"github.com/refract/refract/geometry"
)

func both(value float64) Pair { return Pair{value, value} }

func each(a, b Pair, combine func(a, b float64) float64) Pair {
	return Pair{combine(a.X, b.X), combine(a.Y, b.Y)}
}

func quotient(a, b float64) float64 { return a / b }

// noMoreThan takes a bound of 0 for none.
func noMoreThan(value, bound float64) float64 {
	if bound == 0 {
		return value
	}
	return min(value, bound)
}

func (p Pair) plus(q Pair) Pair { return Pair{p.X + q.X, p.Y + q.Y} }

func (p Pair) by(q Pair) Pair { return Pair{p.X * q.X, p.Y * q.Y} }

func (p Pair) times(factor float64) Pair { return p.by(both(factor)) }

func (p Pair) larger() float64 { return max(p.X, p.Y) }

func (p Pair) rounded() Pair { return Pair{math.Round(p.X), math.Round(p.Y)} }

func (p Pair) evenlyRounded() Pair { return Pair{math.RoundToEven(p.X), math.RoundToEven(p.Y)} }

func (p Pair) whole() Pair { return each(p.rounded(), both(1), math.Max) }

// dimensions saturates, so that an absurd size stays absurd for a limit to refuse.
func (p Pair) dimensions() geometry.Dimensions {
	p = each(p.whole(), both(math.MaxInt32), math.Min)
	return geometry.Dimensions{W: int(p.X), H: int(p.Y)}
}
