package transform

import (
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/refract/refract/internal/testkit/picture"
)

func TestSVGCounts96PixelsToTheInch(t *testing.T) {
	const root, ground = `<svg xmlns="http://www.w3.org/2000/svg" `, `<rect width="384" height="384" fill="#dc1e1e"/>`
	const inPixels = ground + `<rect x="288" y="288" width="96" height="96" fill="#1e3cdc"/></svg>`
	utf16, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + root + `width="4in" height="4in">` + inPixels)
	for name, file := range map[string]string{
		"mm and cm": root + `width="101.6mm" height = '10.16cm'>` + inPixels,
		"pt and pc": root + `width="288pt" height="24pc">` + inPixels,
		"viewBox":   root + `width="4in" height="4in" viewBox="0 0 384 384">` + inPixels,
		"UTF-16":    utf16,
		"shapes":    root + `width="384" height="384">` + ground + `<rect x="3in" y="216pt" width="1in" height="25.4mm" fill="#1e3cdc"/></svg>`,
		"style":     root + `width="4in" height="4in"><style><![CDATA[path{stroke-width:1in}]]></style>` + ground + `<path d="M288 336h96" stroke="#1e3cdc"/></svg>`,
	} {
		t.Run(name, func(t *testing.T) {
			m := look(t, []byte(file), "format=png")
			if m.Rect.Dx() != 384 || m.Rect.Dy() != 384 {
				t.Fatalf("got %v", m.Rect)
			}
			picture.ExpectPixel(t, m, 286, 300, picture.Red)
			picture.ExpectPixel(t, m, 300, 286, picture.Red)
			picture.ExpectPixel(t, m, 289, 289, picture.Blue)
			picture.ExpectPixel(t, m, 383, 383, picture.Blue)
		})
	}
}

func TestOnlyLengthsAreRewritten(t *testing.T) {
	const file = `<svg id="1in"><!-- <a x="1in"> --><style>.a-1in{fill:url(data:,/1in);font-family:"A 1in"}</style><style/>` +
		`<text class="b 1in">1in x="1in"<![CDATA[<a x="1in">]]></text></svg>`
	if got := string(withPixelUnits([]byte(file))); got != file {
		t.Errorf("got %s", got)
	}
	for length := len("<svg "); length < len(file); length++ {
		if _, err := standard.Render([]byte(file[:length]), parse(t, "w=8"), nil); err == nil {
			t.Errorf("%s was drawn", file[:length])
		}
	}
}
