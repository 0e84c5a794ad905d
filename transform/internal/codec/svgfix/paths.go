package svgfix

import (
	"math"
	"math/cmplx"
	"strings"

	"github.com/tdewolff/parse/v2/strconv"

	"github.com/refract/refract/geometry"
)

type polyline []geometry.Point

// curveSteps is how many straight lines stand for a curve.
const curveSteps = 32

var argumentCounts = map[byte]int{'m': 2, 'l': 2, 'h': 1, 'v': 1, 'c': 6, 's': 4, 'q': 4, 't': 2, 'a': 7, 'z': 0}

// pen follows path data. Its points are complex numbers, which add and turn as points do.
type pen struct {
	lines     []polyline
	at, start complex128
	// control is the last control point of a curve of the kind lastCurve, 'c' or 'q'.
	control   complex128
	lastCurve byte
}

// flatten returns a path's subpaths, up to its first mistake.
func (d *Document) flatten(data string) []polyline {
	// This keeps all paths of a document to a few million points.
	const workOfCommand = 10 * curveSteps
	var (
		p       pen
		command byte
	)
	rest := []byte(data)
	skipSpace := func() {
		for len(rest) > 0 && (rest[0] <= ' ' || rest[0] == ',') {
			rest = rest[1:]
		}
	}
	for skipSpace(); len(rest) > 0 && d.afford(workOfCommand); skipSpace() {
		if _, isCommand := argumentCounts[rest[0]|0x20]; isCommand && rest[0] >= 'A' {
			command, rest = rest[0], rest[1:]
		} else if command|0x20 == 'm' {
			command--
		} else if command == 0 || command|0x20 == 'z' {
			break
		}
		var arguments [7]float64
		for i := range argumentCounts[command|0x20] {
			skipSpace()
			digits := rest
			// The two flags of an arc need nothing between them.
			if command|0x20 == 'a' && (i == 3 || i == 4) {
				digits = rest[:min(1, len(rest))]
			}
			value, used := strconv.ParseFloat(digits)
			if used == 0 {
				return p.lines
			}
			arguments[i], rest = value, rest[used:]
		}
		p.follow(command, arguments)
	}
	return p.lines
}

func (p *pen) lineTo(to complex128) {
	if p.lines == nil {
		p.lines = []polyline{nil}
	}
	last := &p.lines[len(p.lines)-1]
	*last = append(*last, geometry.Point{X: real(to), Y: imag(to)})
	p.at = to
}

func (p *pen) follow(command byte, a [7]float64) {
	var base complex128
	if command >= 'a' {
		base = p.at
	}
	point := func(i int) complex128 { return base + complex(a[i], a[i+1]) }
	mirrored := func(kind byte) complex128 {
		if p.lastCurve == kind {
			return 2*p.at - p.control
		}
		return p.at
	}
	switch command | 0x20 {
	case 'm':
		p.lines, p.start = append(p.lines, nil), point(0)
		p.lineTo(p.start)
	case 'l':
		p.lineTo(point(0))
	case 'h':
		p.lineTo(complex(real(base)+a[0], imag(p.at)))
	case 'v':
		p.lineTo(complex(real(p.at), imag(base)+a[0]))
	case 'z':
		p.lineTo(p.start)
	case 'c':
		p.cubic(point(0), point(2), point(4))
	case 's':
		p.cubic(mirrored('c'), point(0), point(2))
	case 'q':
		p.quadratic(point(0), point(2))
	case 't':
		p.quadratic(mirrored('q'), point(0))
	case 'a':
		p.arc(math.Abs(a[0]), math.Abs(a[1]), a[2], a[3] != 0, a[4] != 0, point(5))
	}
	if !strings.ContainsRune("csqt", rune(command|0x20)) {
		p.lastCurve = 0
	}
}

func (p *pen) cubic(first, second, to complex128) {
	from := p.at
	for step := 1; step <= curveSteps; step++ {
		t := complex(float64(step)/curveSteps, 0)
		u := 1 - t
		p.lineTo(u*u*u*from + 3*u*u*t*first + 3*u*t*t*second + t*t*t*to)
	}
	p.control, p.lastCurve = second, 'c'
}

func (p *pen) quadratic(control, to complex128) {
	p.cubic((p.at+2*control)/3, (to+2*control)/3, to)
	p.control, p.lastCurve = control, 'q'
}

// arc works where the ellipse is a circle of radius 1 and the chord's middle is the origin.
func (p *pen) arc(rx, ry, degrees float64, large, clockwise bool, to complex128) {
	if rx == 0 || ry == 0 || to == p.at {
		p.lineTo(to)
		return
	}
	turn := cmplx.Rect(1, degrees*math.Pi/180)
	middle := (p.at + to) / 2
	from := (p.at - middle) / turn
	from = complex(real(from)/rx, imag(from)/ry)
	// Radii that are too short grow until they reach.
	growth := max(1, cmplx.Abs(from))
	rx, ry = rx*growth, ry*growth
	from /= complex(growth, 0)

	half := cmplx.Abs(from)
	centre := from * complex(0, math.Sqrt(max(0, 1-half*half))/half)
	if large != clockwise {
		centre = -centre
	}
	start := cmplx.Phase(from - centre)
	sweep := math.Mod(cmplx.Phase(-from-centre)-start+4*math.Pi, 2*math.Pi)
	if !clockwise {
		sweep -= 2 * math.Pi
	}
	for step := 1; step < 2*curveSteps; step++ {
		on := centre + cmplx.Rect(1, start+sweep*float64(step)/(2*curveSteps))
		p.lineTo(middle + complex(real(on)*rx, imag(on)*ry)*turn)
	}
	p.lineTo(to)
}
