package transform

import (
	"encoding/base64"
	"fmt"
	"image"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/refract/refract/internal/testkit/testimg"
)

func TestSVGCounts96PixelsToTheInch(t *testing.T) {
	const root, ground = `<svg xmlns="http://www.w3.org/2000/svg" `, `<rect width="384" height="384" fill="#dc1e1e"/>`
	const inPixels = ground + `<rect x="288" y="288" width="96" height="96" fill="#1e3cdc"/></svg>`
	const declaration = `<?xml version="1.0" encoding="UTF-16"?>`
	encoder := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder()
	utf16, _ := encoder.String(declaration + root + `width="4in" height="4in">` + inPixels)
	for name, file := range map[string]string{
		"mm and cm": root + `width="101.6mm" height = '10.16cm'>` + inPixels,
		"pt and pc": root + `width="288pt" height="24pc">` + inPixels,
		"viewBox":   root + `width="4in" height="4in" viewBox="0 0 384 384">` + inPixels,
		"UTF-16":    utf16,
		"shapes": root + `width="384" height="384">` + ground +
			`<rect x="3in" y="216pt" width="1in" height="25.4mm" fill="#1e3cdc"/></svg>`,
		"style": root + `width="4in" height="4in"><style><![CDATA[path{stroke-width:1in}]]></style>` +
			ground + `<path d="M288 336h96" stroke="#1e3cdc"/></svg>`,
	} {
		t.Run(name, func(t *testing.T) {
			m := look(t, []byte(file), "format=png")
			if m.Rect.Dx() != 384 || m.Rect.Dy() != 384 {
				t.Fatalf("got %v", m.Rect)
			}
			testimg.ExpectPixel(t, m, 286, 300, testimg.Red)
			testimg.ExpectPixel(t, m, 300, 286, testimg.Red)
			testimg.ExpectPixel(t, m, 289, 289, testimg.Blue)
			testimg.ExpectPixel(t, m, 383, 383, testimg.Blue)
		})
	}
}

const (
	svgStart = `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" `
	svgOpen  = svgStart + `width="80" height="40">`
)

// svgQuadrants fills a box with the four plain colours, each through its own attribute.
func svgQuadrants(w, h float64, paints ...string) (shapes string) {
	if paints == nil {
		paints = []string{`fill="#dc1e1e"`, `fill="#1eb43c"`, `fill="#1e3cdc"`, `fill="#f0dc28"`}
	}
	for i, paint := range paints {
		x, y := float64(i%2)*w/2, float64(i/2)*h/2
		shapes += fmt.Sprintf(`<rect x="%g" y="%g" width="%g" height="%g" %s/>`, x, y, w/2, h/2, paint)
	}
	return shapes
}

func svgImage(mediaType string, file []byte, size string) string {
	url := "data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(file)
	return `<image ` + size + ` xlink:href="` + url + `"/>`
}

func TestSVGOfAnySizeIsDrawn(t *testing.T) {
	for _, side := range []float64{0.5, 9_999, 10_000, 50_000, 3_000_000} {
		for _, root := range []string{`viewBox="0 0 %g %g">`, `width="%g" height="%g">`} {
			file := svgStart + fmt.Sprintf(root, 2*side, side) + svgQuadrants(2*side, side) + `</svg>`
			t.Run(file[len(svgStart):][:28], func(t *testing.T) {
				testimg.ExpectQuadrants(t, look(t, []byte(file), "w=80&format=png"), 80, 40)
			})
		}
	}
}

func TestSVGLooksAsInABrowser(t *testing.T) {
	shapes := svgQuadrants(80, 40)
	turned := svgQuadrants(80, 40, `fill="#f0dc28"`, `fill="#1e3cdc"`, `fill="#1eb43c"`, `fill="#dc1e1e"`)
	classed := svgQuadrants(80, 40, `class="a"`, `class="b"`, `id="c"`, `class="d"`)
	photo := testimg.Quadrants(80, 40)
	png := testimg.PNG(t, photo)
	const whole = `width="80" height="40"`
	for name, body := range map[string]string{
		"variables": `<style>:root{--a:#dc1e1e;--b:var(--green)} svg{--green:#1eb43c} .a{fill:var(--a)}
			.b{fill:var(--b,red)} #c{fill:var(--none, rgb(30,60,220))}
			rect.d{--a:#f0dc28;fill:var(--a)}</style>` + classed,
		"variables in attributes": `<g style="--r:#dc1e1e" fill="#f0dc28">` + svgQuadrants(80, 40, `fill="var(--r)"`,
			`style="fill:light-dark(#1eb43c, var(--x, #000))"`, `style="--r:#1e3cdc;fill:var(--r)"`,
			`style="--x:var(--x);fill:var(--x)"`) + `</g>`,
		"media queries": `<style>.a{fill:#dc1e1e} .b{fill:red} @media screen{.b{fill:#1eb43c} #c{fill:#1e3cdc}}
			@media (prefers-color-scheme: light){.d{fill:#f0dc28}}
			@media (prefers-color-scheme: dark){.a{fill:#000}}</style>` + classed,
		"transform-origin": `<g transform="rotate(180)" transform-origin="center">` + turned + `</g>`,
		"CSS origin":       `<g style="transform:scale(-1);transform-origin:40px 50%">` + turned + `</g>`,
		"origin of the box": `<g transform="translate(-9 -9)">` +
			`<g style="transform-box:fill-box;transform-origin:center" ` +
			`transform="rotate(180)">` + strings.NewReplacer(`x="0"`, `x="9"`, `x="40"`, `x="49"`, `y="0"`, `y="9"`,
			`y="20"`, `y="29"`).Replace(turned) + `</g></g>`,
		"CSS geometry": `<style>.x{width:40px;height:20px}</style>` + turned +
			shapes[strings.Index(shapes, "/>")+2:] +
			`<rect class="x" fill="#dc1e1e"/>`,
		"language": `<switch><g systemLanguage="de"/><g systemLanguage="fr, en-GB">` +
			shapes + `</g><g/></switch>`,
		"embedded WebP":    svgImage("image/webp", render(t, png, "format=webp&q=95").Bytes, whole),
		"embedded AVIF":    svgImage("image/avif", render(t, png, "format=avif&q=95").Bytes, whole),
		"JPEG called PNG":  svgImage("image/png", testimg.JPEG(t, photo), whole),
		"PNG without type": svgImage("", png, `width="80"`),
		"embedded, turned": svgImage("image/jpeg", testimg.OrientedJPEG(t, photo, 6), ""),
		"embedded SVG":     svgImage("image/svg+xml", []byte(svgOpen+shapes+`</svg>`), whole),
		"over 10 MB":       `<path d="M0 0` + strings.Repeat(" ", 11<<20) + `"/>` + shapes,
		"HTML's entities":  `<title>a&nbsp;b &amp; c</title><?editor x="1"?>` + shapes,
		"an editor's data": `<switch><foreignObject requiredExtensions="urn:x"><a/></foreignObject>` +
			`<g>` + shapes + `</g></switch>`,
	} {
		t.Run(name, func(t *testing.T) {
			result := render(t, []byte(svgOpen+body+`</svg>`), "format=png")
			testimg.ExpectQuadrants(t, testimg.Decode(t, result.Bytes), 80, 40)
			if result.Warning != "" {
				t.Errorf("it warns: %s", result.Warning)
			}
		})
	}
}

func TestSVGIsFoundHoweverItBegins(t *testing.T) {
	rest := `width="80" height="40">` + svgQuadrants(80, 40) + `</svg>`
	prefixer := strings.NewReplacer("</", "</s:", "<", "<s:", "xmlns=", "xmlns:s=")
	long := strings.Repeat("x", 10*SniffBytes)
	for name, file := range map[string]string{
		"XML 1.1":      `<?xml version="1.1"?>` + svgStart + rest,
		"long root":    svgStart + `content="` + long + `" ` + rest,
		"long comment": `<!--` + long + `-->` + svgStart + rest,
		"prefixed":     prefixer.Replace(svgStart + rest),
		"entities": `<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd" [<!-- ]> -->
			<!ENTITY ns "http://www.w3.org/2000/svg">
			<!ENTITY shapes '` + svgQuadrants(80, 40) + `'>]><svg xmlns="&ns;" width="80" height="40">&shapes;</svg>`,
	} {
		t.Run(name, func(t *testing.T) { testimg.ExpectQuadrants(t, look(t, []byte(file), "format=png"), 80, 40) })
	}
}

func TestSVGBackgroundFillsTheCanvas(t *testing.T) {
	const dot = `<circle cx="5" cy="5" r="1"/></svg>`
	for _, file := range []string{
		svgStart + `width="80" height="40" viewBox="0 0 10 10" stroke="red" ` +
			`style="background-color: rgb(30, 60, 220)">` + dot,
		svgOpen + `<style>path{fill:red} :root{--b:#1e3cdc;background:var(--b)}</style>` + dot,
	} {
		m := look(t, []byte(file), "format=png")
		testimg.Expect(t, m, 80, 40, testimg.Blue)
		testimg.ExpectPixel(t, m, 0, 39, testimg.Blue)
	}
	bare := look(t, []byte(svgStart+`width="80" height="40" style="background:transparent">`+dot), "format=png")
	testimg.Expect(t, bare, 80, 40, testimg.Transparent)
}

func TestSVGDropShadowKeepsItsShape(t *testing.T) {
	const body = `<filter id="f" x="0" y="0" width="2" height="2">` +
		`<feDropShadow dx="40" dy="20" stdDeviation="1" style="flood-color:#1e3cdc"/></filter>` +
		`<rect width="40" height="20" fill="#dc1e1e" filter="url(#f)"/></svg>`
	m := look(t, []byte(svgOpen+body), "format=png")
	testimg.Expect(t, m, 80, 40, testimg.Red, testimg.Transparent, testimg.Transparent, testimg.Blue)
}

// inkOf returns the bounds of what is not transparent.
func inkOf(m *image.NRGBA) (ink image.Rectangle) {
	for y := range m.Rect.Dy() {
		for x := range m.Rect.Dx() {
			if m.NRGBAAt(x, y).A > 128 {
				ink = ink.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return ink
}

func TestSVGTextStandsWhereABrowserPutsIt(t *testing.T) {
	const html = `<div xmlns="http://www.w3.org/1999/xhtml" style="font:20px sans-serif;text-align:center">`
	for name, c := range map[string]struct {
		body, warning string
		// middle is where the middle of the ink must be, within a few pixels.
		middle image.Point
	}{
		"baseline": {
			`<text x="100" y="50" text-anchor="middle" dominant-baseline="central" font-size="40">HH</text>`,
			"", image.Pt(100, 50),
		},
		"list of places": {`<text x="20 170" y="20 90" font-size="14">HH</text>`, "", image.Pt(100, 50)},
		"down a line": {
			`<path id="p" d="M40 0v100"/><text font-size="20" text-anchor="middle">` +
				`<textPath href="#p" startOffset="50%">HHH</textPath></text>`,
			"textPath", image.Pt(47, 50),
		},
		"over an arc": {
			`<path id="p" d="M50 90a50 50 0 01100 0" fill="none"/><text font-size="20" text-anchor="middle">` +
				`<textPath xlink:href="#p" startOffset="50%">HH</textPath></text>`,
			"textPath", image.Pt(100, 33),
		},
		"HTML label": {
			`<foreignObject x="100" y="20" width="100" height="80">` + html + `HH<br/>HH</div></foreignObject>`,
			"foreignObject", image.Pt(150, 43),
		},
		"HTML with a fallback": {
			`<switch><foreignObject width="100%" height="100%">` + html + `HH</div></foreignObject>` +
				`<text x="50" y="80" text-anchor="middle">HH</text></switch>` +
				`<switch><g requiredFeatures="http://www.w3.org/TR/SVG11/feature#Extensibility"/>` +
				`<text y="20">Text is not SVG</text></switch>`,
			"foreignObject", image.Pt(50, 74),
		},
	} {
		t.Run(name, func(t *testing.T) {
			result := render(t, []byte(svgStart+`width="200" height="100">`+c.body+`</svg>`), "format=png")
			ink := inkOf(testimg.Decode(t, result.Bytes))
			off := ink.Min.Add(ink.Max).Div(2).Sub(c.middle)
			if ink.Empty() || max(off.X, -off.X, off.Y, -off.Y) > 4 {
				t.Errorf("the ink is at %v", ink)
			}
			if (c.warning == "") != (result.Warning == "") || !strings.Contains(result.Warning, c.warning) {
				t.Errorf("the warning is %q", result.Warning)
			}
		})
	}
}

func TestSVGWarnsOfWhatCannotBeFixed(t *testing.T) {
	for mention, body := range map[string]string{
		"animation":      `<rect><animate attributeName="x" to="9" dur="1s"/></rect>`,
		"@font-face":     `<style>@font-face{font-family:a;src:url(data:font/woff2;base64,AAAA)}</style><text>a</text>`,
		"oklch()":        `<rect style="fill:oklch(60% 0.2 30)"/>`,
		"CSS shape":      `<rect clip-path="circle(40%)"/>`,
		"@media":         `<style>@media (min-width: 50px){rect{fill:red}}</style>`,
		"cannot be read": svgImage("image/png", []byte("\x89PNG\r\n\x1a\nbroken"), ""),
	} {
		file := []byte(svgOpen + body + svgQuadrants(80, 40) + `</svg>`)
		result := render(t, file, "format=png")
		testimg.ExpectQuadrants(t, testimg.Decode(t, result.Bytes), 80, 40)
		described := infoOf(t, file).Warning
		if !strings.Contains(result.Warning, mention) || described != result.Warning {
			t.Errorf("for %s the warning is %q, and in the description %q", mention, result.Warning, described)
		}
	}
}

func TestSVGThatGrowsWithoutEndIsStopped(t *testing.T) {
	entities, variables := `<!ENTITY e0 "xxxxxxxxxx">`, "--v0:red;"
	for i := range 12 {
		entities += fmt.Sprintf(`<!ENTITY e%d "%s">`, i+1, strings.Repeat(fmt.Sprintf("&e%d;", i), 10))
		variables += fmt.Sprintf("--v%d:%s;", i+1, strings.Repeat(fmt.Sprintf("var(--v%d) ", i), 10))
	}
	expectRefused(t, []byte(`<!DOCTYPE svg [`+entities+`]>`+svgOpen+`<text>&e7;</text></svg>`), "w=8", Damaged, "svg")
	expectRefused(t, []byte(svgOpen+strings.Repeat("<g>", 5000)), "w=8", Unsupported, "nested more than 500")
	result := render(t, []byte(svgOpen+`<rect style="`+variables+`fill:var(--v12)"/></svg>`), "w=8")
	if !strings.Contains(result.Warning, "too many") {
		t.Errorf("the warning is %q", result.Warning)
	}

	large := svgImage("image/png", testimg.PNG(t, testimg.Flat(100, 100, testimg.Red)), "")
	strict := NewRenderer(Config{Limits: Limits{SourceMegapixels: 0.025}})
	_, err := strict.Prepare([]byte(svgOpen+large+large+large+`</svg>`), parse(t, "w=8"), nil)
	expectRefusal(t, err, SourceTooLarge, "max-source-megapixels")
}

func TestSVGCutAnywhereIsRefused(t *testing.T) {
	const file = svgOpen + `<!-- a --><style><![CDATA[a{}]]></style><text x="1">a &amp; b</text></svg>`
	for length := len("<svg "); length < len(file); length++ {
		expectRefused(t, []byte(file[:length]), "w=8", Damaged, "cut short")
	}
}
