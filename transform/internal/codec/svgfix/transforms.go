package svgfix

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/net/html"

	"github.com/refract/refract/geometry"
)

var cssFunction = regexp.MustCompile(`(?i)([a-z0-9-]+)\(([^()]*)\)`)

// flattenTransforms rewrites what CSS has beyond SVG's transforms: percentages,
// a third dimension, and the properties translate, rotate and scale.
func (d *Document) flattenTransforms() {
	for n := range elements(d.root) {
		own := d.styleOf(n)
		first := ""
		for _, name := range []string{"translate", "rotate", "scale"} {
			if value := own[name].value; value != "" && value != "none" {
				first += d.flatTransform(n, name, strings.Fields(value)) + " "
				d.setStyle(n, name, "none")
			}
		}
		inCSS := own["transform"].value
		if inCSS == "" && first != "" {
			setAttribute(n, "transform", first+attribute(n, "transform"))
			continue
		}
		flat := cssFunction.ReplaceAllStringFunc(inCSS, func(call string) string {
			name, arguments, _ := strings.Cut(strings.TrimSuffix(call, ")"), "(")
			name = strings.ToLower(name)
			if name == "matrix" || strings.HasPrefix(name, "skew") {
				return call
			}
			return d.flatTransform(n, name, splitList(arguments))
		})
		if first != "" || flat != inCSS {
			d.setStyle(n, "transform", first+strings.TrimPrefix(flat, "none"))
		}
	}
}

// flatTransform returns a matrix, which CSS and the attribute write alike.
func (d *Document) flatTransform(n *html.Node, name string, arguments []string) string {
	arguments = append(arguments, "", "")
	x, y := arguments[0], arguments[1]
	m := [6]float64{1, 0, 0, 1, 0, 0}
	switch name {
	case "translate", "translate3d", "translatex":
		m[4], m[5] = d.shiftOf(n, x, y)
	case "translatey":
		m[4], m[5] = d.shiftOf(n, "", x)
	case "scale", "scale3d":
		m[0] = factor(x, 1)
		m[3] = factor(y, m[0])
	case "scalex":
		m[0] = factor(x, 1)
	case "scaley":
		m[3] = factor(x, 1)
	case "rotate", "rotatez":
		if y != "" {
			d.warn("3D transforms are ignored")
			break
		}
		sin, cos := math.Sincos(radians(x))
		m = [6]float64{cos, sin, -sin, cos}
	case "rotatex":
		m[3] = math.Cos(radians(x))
	case "rotatey":
		m[0] = math.Cos(radians(x))
	case "translatez", "scalez":
	default:
		d.warn("3D transforms are ignored")
	}
	return "matrix(" + strings.ReplaceAll(format(m[:]...), " ", ",") + ")"
}

func (d *Document) shiftOf(n *html.Node, across, down string) (x, y float64) {
	var box geometry.Rect
	if strings.Contains(across+down, "%") {
		var known bool
		if box, known = d.referenceBox(n); !known {
			d.warn("translate by a percentage is ignored where it needs the bounds of a text or a transformed group")
		}
	}
	em := d.fontOf(n).size
	x, _ = length(across, box.W, em)
	y, _ = length(down, box.H, em)
	return x, y
}

func factor(text string, otherwise float64) float64 {
	if value, isGiven := length(text, 1, 0); isGiven {
		return value
	}
	return otherwise
}

var radiansPerUnit = map[string]float64{"deg": math.Pi / 180, "grad": math.Pi / 200, "rad": 1, "turn": 2 * math.Pi}

func radians(text string) float64 {
	text = strings.ToLower(text)
	number := strings.TrimRight(text, "adegnrtu")
	value, _ := strconv.ParseFloat(number, 64)
	return value * radiansPerUnit[text[len(number):]]
}
