package svgfix

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/refract/refract/geometry"
)

var plainTools = Tools{
	TextWidth:     func(text, _ string) (float64, error) { return float64(len(text)) / 2, nil },
	RsvgIsAtLeast: func(int) bool { return false },
}

func TestOnlyLengthsAreRewritten(t *testing.T) {
	const file = `<svg id="1in"><style>.a-1in{fill:url(data:,/1in);font-family:'A 1in'}</style>` +
		`<text class="b 1in" x="%s">1in x='1in'</text></svg>`
	d, err := Parse([]byte(strings.Replace(file, "%s", "1in,2rem", 1)))
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := d.Bytes(); string(got) != strings.Replace(file, "%s", "96px,32px", 1) {
		t.Errorf("got %s", got)
	}
}

func TestPathsHaveTheirLengthAndEnd(t *testing.T) {
	for data, want := range map[string]struct {
		length float64
		end    geometry.Point
	}{
		"M0 0 3 4h5V0z":                        {22, geometry.Point{}},
		"m1,1 l3-4.0e0 M9 9 l0 1 oops":         {6, geometry.Point{X: 9, Y: 10}},
		"M0 0A10 10 0 0 1 10 10":               {5 * math.Pi, geometry.Point{X: 10, Y: 10}},
		"M0 0a10 10 0 1010 10":                 {15 * math.Pi, geometry.Point{X: 10, Y: 10}},
		"M0 0a1 1 30 0 0 20 0":                 {10 * math.Pi, geometry.Point{X: 20}},
		"M0 0C1 0 2 0 3 0s2 0 3 0Q7 0 8 0t2 0": {10, geometry.Point{X: 10}},
	} {
		whole := newTrack(new(Document).flatten(data))
		if last := whole[len(whole)-1]; math.Abs(last.end-want.length) > 0.05 || last.to != want.end {
			t.Errorf("%s is %.2f long and ends at %v", data, last.end, last.to)
		}
	}
}

// FuzzRewrite holds that a document which was well formed still is.
func FuzzRewrite(f *testing.F) {
	f.Add(`<!DOCTYPE svg [<!ENTITY a "b">]><svg viewBox="0 0 9 9" style="background:var(--a,red)"><style>` +
		`@media screen{g>*{--a:1in;transform:scale(2);transform-origin:top;transform-box:fill-box}}</style>` +
		`<g><path id="p" d="M0 0a1 1 0 0 0 9 9"/></g><filter><feDropShadow/></filter>` +
		`<symbol opacity="0"><g/></symbol>` +
		`<text x="1 2" dominant-baseline="middle">&a;c</text><text><textPath href="#p">a b</textPath></text>` +
		`<foreignObject width="9" height="99"><p>a b<br/>c</p></foreignObject><image href="data:;base64,AA"/></svg>`)
	isWellFormed := func(text string) bool {
		decoder := xml.NewDecoder(strings.NewReader(text))
		for {
			if _, err := decoder.Token(); err != nil {
				return errors.Is(err, io.EOF)
			}
		}
	}
	f.Fuzz(func(t *testing.T, file string) {
		d, err := Parse([]byte(file))
		if err != nil {
			return
		}
		before, _ := d.Bytes()
		d.SetSize(geometry.Size{W: max(1, d.Size().W), H: max(1, d.Size().H)})
		for _, p := range d.Images() {
			p.Replace("image/png", p.File)
		}
		d.Rewrite(plainTools)
		if after, _ := d.Bytes(); isWellFormed(string(before)) && !isWellFormed(string(after)) {
			t.Errorf("%s became %s", before, after)
		}
	})
}
