package transform

import (
	"bytes"
	"image"
	"image/color"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var red, green, blue, yellow = testimg.Red, testimg.Green, testimg.Blue, testimg.Yellow

func TestShapesZoomAndOrientation(t *testing.T) {
	quadrants := testimg.Quadrants(400, 200)
	all := []color.NRGBA{red, green, blue, yellow}
	for _, c := range []struct {
		query   string
		w, h    int
		colours []color.NRGBA
	}{
		{"w=800&h=800&resize=min", 200, 200, all},
		{"w=100&h=100&resize=min&gravity=west", 100, 100, []color.NRGBA{red, red, blue, blue}},
		{"aspect=1:1&gravity=east", 200, 200, []color.NRGBA{green, green, yellow, yellow}},
		{"ar=4/1", 400, 100, all},
		{"ar=16:9&w=160", 160, 90, all},
		{"ar=0.5&h=800", 100, 200, all},
		{"ar=1&w=50&h=20", 50, 20, all},
		{"ar=1&resize=fill", 200, 200, all},
		{"zoom=2&focus=0.25,0.75", 200, 100, []color.NRGBA{blue}},
		{"zoom=4&gravity=northeast&w=40&h=40", 40, 40, []color.NRGBA{green}},
		{"orient=3", 400, 200, []color.NRGBA{yellow, blue, green, red}},
		{"orient=6&w=50", 50, 100, []color.NRGBA{blue, red, yellow, green}},
		{"relative=crop:0.5:0.5,crop-side:1:1,share:0.5:0", 100, 50, []color.NRGBA{yellow}},
	} {
		for _, file := range [][]byte{testimg.PNG(t, quadrants), testimg.JPEG(t, quadrants)} {
			t.Run(c.query, func(t *testing.T) { testimg.Expect(t, look(t, file, c.query), c.w, c.h, c.colours...) })
		}
	}
	turned := testimg.OrientedJPEG(t, quadrants, 6)
	testimg.Expect(t, look(t, turned, "orient=1"), 200, 400, green, yellow, red, blue)
}

func framed(border color.NRGBA) *image.NRGBA {
	inner := testimg.Quadrants(160, 80)
	return testimg.Draw(240, 160, func(x, y int) color.NRGBA {
		if image.Pt(x-16, y-48).In(inner.Rect) {
			return inner.NRGBAAt(x-16, y-48)
		}
		return border
	})
}

func TestTrim(t *testing.T) {
	for name, file := range map[string][]byte{
		"white":       testimg.PNG(t, framed(testimg.White)),
		"transparent": testimg.PNG(t, framed(color.NRGBA{})),
		"turned JPEG": testimg.OrientedJPEG(t, framed(testimg.White), 6),
	} {
		t.Run(name, func(t *testing.T) {
			// A JPEG's colour bleeds into its border.
			query := map[bool]string{true: "trim=100", false: "trim=true"}[Sniff(file) == JPEG]
			testimg.ExpectQuadrants(t, look(t, file, query), 160, 80)
			cut := look(t, file, query+"&rotation=180&w=40&h=40&gravity=west&format=png")
			testimg.Expect(t, cut, 40, 40, yellow, yellow, green, green)
		})
	}
	white := testimg.PNG(t, framed(testimg.White))
	for query, want := range map[string]image.Point{
		"trim=1&trim_equal=h":        {208, 80},
		"trim=true&trim_color=black": {240, 160},
		"trim=255":                   {240, 160},
		"trim=false":                 {240, 160},
	} {
		if got := look(t, white, query).Rect.Max; got != want {
			t.Errorf("%s gave %v", query, got)
		}
	}
	lined := framed(testimg.White)
	for x := range 230 {
		lined.SetNRGBA(x+5, 10, color.NRGBA{A: 255})
	}
	if got := look(t, testimg.PNG(t, lined), "trim=true").Rect.Max; got != image.Pt(230, 118) {
		t.Errorf("a thin line was cut off: %v", got)
	}
}

func TestPaddingAndBackdrops(t *testing.T) {
	file := testimg.PNG(t, testimg.Quadrants(200, 100))
	m := look(t, file, "w=50&dpr=2&padding=5,10,15,20&background=white&blur=2")
	if m.Rect.Max != image.Pt(160, 90) {
		t.Fatalf("got %v", m.Rect)
	}
	for at, want := range map[image.Point]color.NRGBA{
		{39, 20}: testimg.White, {40, 10}: red, {139, 59}: yellow, {140, 59}: testimg.White, {139, 60}: testimg.White,
	} {
		testimg.ExpectPixel(t, m, at.X, at.Y, want)
	}
	testimg.ExpectPixel(t, look(t, file, "padding=4"), 0, 0, color.NRGBA{})
	for _, query := range []string{"ar=1&resize=pad&background=blur", "padding=50,0&background=edge"} {
		m := look(t, file, query)
		testimg.ExpectPixel(t, m, 10, 5, red)
		testimg.ExpectPixel(t, m, 190, 195, yellow)
		if !m.Opaque() || m.Rect.Max != image.Pt(200, 200) {
			t.Errorf("%s left a gap in %v", query, m.Rect)
		}
	}
	if blurred := look(t, file, "ar=1&resize=pad&background=blur"); testimg.Near(blurred.NRGBAAt(96, 5), red) {
		t.Error("the copy is sharp")
	}
}

func TestToneAndPixelation(t *testing.T) {
	file := testimg.PNG(t, testimg.Flat(8, 8, color.NRGBA{200, 100, 50, 255}))
	for query, want := range map[string]color.NRGBA{
		"brightness=0.5": {100, 50, 25, 255},
		"brightness=2":   {255, 200, 100, 255},
		"contrast=0":     {128, 128, 128, 255},
		"contrast=1.5":   {236, 86, 11, 255},
		"gamma=2":        {226, 160, 113, 255},
		"saturation=0":   {118, 118, 118, 255},
		"saturation=1.5": {241, 91, 16, 255},
	} {
		t.Run(query, func(t *testing.T) { expectColour(t, render(t, file, query).Bytes, want, 1) })
	}
	m := look(t, testimg.PNG(t, testimg.Quadrants(40, 40)), "pixelate=30")
	mixed := color.NRGBA{138, 91, 80, 255}
	for at, want := range map[image.Point]color.NRGBA{{0, 0}: mixed, {29, 29}: mixed, {30, 30}: yellow} {
		testimg.ExpectPixel(t, m, at.X, at.Y, want)
	}
}

func TestWaysToEncode(t *testing.T) {
	noise := testimg.Noise(64, 64, 1)
	png, jpeg := testimg.PNG(t, noise), testimg.JPEG(t, testimg.Quadrants(64, 64))
	const progressiveFrame = "\xff\xc2\x00\x11"
	if file := render(t, jpeg, "progressive=1").Bytes; !bytes.Contains(file, []byte(progressiveFrame)) {
		t.Error("the JPEG is not progressive")
	}
	for _, query := range []string{"format=webp&lossless=1", "format=jxl&lossless=1", "lossless=1"} {
		exact := render(t, png, query, AVIF, WebP)
		if _, worst := testimg.Difference(t, look(t, exact.Bytes, "format=png"), noise); worst > 0 {
			t.Errorf("%s as %s is %v levels off", query, exact.Format, worst)
		}
	}
	if got := render(t, jpeg, "lossless=1&w=32").Format; got != PNG {
		t.Errorf("a client without WebP got %s", got)
	}
	const colourType, indexed = 25, 3
	if file := render(t, png, "format=png&palette=1").Bytes; file[colourType] != indexed {
		t.Error("the PNG has no palette")
	}
	for _, source := range [][]byte{jpeg, testimg.PNG(t, framed(color.NRGBA{}))} {
		made := render(t, source, "format=jxl")
		if Sniff(made.Bytes) != jxl || render(t, made.Bytes, "format=origin").Format == jxl {
			t.Error("JPEG XL is not written when asked for, or is when not")
		}
		mean, _ := testimg.Difference(t, look(t, made.Bytes, "format=png"), look(t, source, "format=png"))
		if mean > 6 {
			t.Errorf("JPEG XL is %.1f levels off", mean)
		}
	}
	aimed := render(t, png, "format=jpeg&aim_bytes=500")
	if aimed.Width != 64 || len(aimed.Bytes) >= len(render(t, png, "format=jpeg").Bytes) {
		t.Errorf("aiming gave %d bytes at %d pixels", len(aimed.Bytes), aimed.Width)
	}
	webp := render(t, jpeg, "format=webp").Bytes
	for query, want := range map[string]Format{
		"format=compatible": JPEG, "format=photo&padding=1": PNG, "format_fallback=gif": GIF, "w=9&pass=webp": WebP,
	} {
		if got := render(t, webp, query).Format; got != want {
			t.Errorf("%s gave %s", query, got)
		}
	}
}

func TestSVGStaysOneUnlessItIsMarked(t *testing.T) {
	file := []byte(svgOpen + svgQuadrants(80, 40) + `</svg>`)
	for _, query := range []string{"format=svg", "w=10&pass=gif,svg"} {
		if got := render(t, file, query); got.Format != svg || !bytes.Equal(got.Bytes, file) {
			t.Errorf("%s gave %s", query, got.Format)
		}
		mark := &Watermark{Text: "a", Color: "red", Position: "center", Size: 0.5, Opacity: 1}
		if got, err := standard.Render(file, parse(t, query).WithMark(mark), nil); err == nil && got.Format == svg {
			t.Errorf("%s got past the watermark", query)
		}
	}
	expectRefused(t, testimg.PNG(t, testimg.Quadrants(8, 8)), "format=svg", BadParameter, "only for a source")
}

func TestCopyrightIsKeptAndNothingElse(t *testing.T) {
	const place = "48.8584N"
	want := container.Credit{Author: "Studio Å", Copyright: "© Example (all rights)"}
	jpeg := testimg.JPEG(t, testimg.Quadrants(64, 64))
	xmp := "http://ns.adobe.com/xap/1.0/\x00" + `<x xmlns:dc="http://purl.org/dc/elements/1.1/" GPSLatitude="` + place +
		`"><dc:creator><Seq><li>Studio Å</li></Seq></dc:creator>` +
		`<dc:rights><Alt><li>© Example (all rights)</li></Alt></dc:rights></x>`
	iptc := "Photoshop 3.0\x008BIM\x04\x04\x00\x00\x00\x00\x00\x35" + "\x1c\x02\x5a\x00\x08" + place +
		"\x1c\x02\x50\x00\x08Studio \xc5" + "\x1c\x02\x74\x00\x16\xa9 Example (all rights)"
	for name, source := range map[string][]byte{
		"EXIF": testimg.WithSegment(want.InJPEG(jpeg), 0xfe, []byte(place)),
		"XMP":  testimg.WithSegment(jpeg, 0xe1, []byte(xmp)),
		"IPTC": testimg.WithSegment(jpeg, 0xed, []byte(iptc)),
	} {
		for format, loader := range map[string]string{
			"jpeg": "jpegload_buffer", "png": "", "webp": "webpload_buffer",
			"webp&lossless=1": "webpload_buffer", "avif": "heifload_buffer",
			"gif": "", "jxl": "",
		} {
			want := want
			if format == "avif" {
				want = container.Credit{Author: "Studio A", Copyright: "(C) Example (all rights)"}
			}
			file := render(t, source, "w=32&metadata=copyright&format="+format).Bytes
			testimg.ExpectQuadrants(t, look(t, file, "format=png"), 32, 32)
			if !bytes.Contains(file, []byte(want.Copyright)) || bytes.Contains(file, []byte(place)) {
				t.Errorf("%s to %s lost the copyright, or kept the place", name, format)
			}
			if header, err := vips.Open(loader, file); err == nil {
				if got := container.ReadCredit(header.Metadata("exif-data"), nil, nil); got != want {
					t.Errorf("%s to %s gave %+v", name, format, got)
				}
				header.Close()
			}
		}
		keeping := NewRenderer(Config{KeepCopyright: true})
		files := [][]byte{
			render(t, source, "w=32").Bytes,
			renderWith(t, keeping, source, "w=32&metadata=none").Bytes,
			renderWith(t, keeping, source, "w=32").Bytes,
		}
		if slices.IndexFunc(files, func(file []byte) bool { return bytes.Contains(file, []byte("Studio")) }) != 2 {
			t.Errorf("%s: the server's default does not hold", name)
		}
	}
}

func TestWhatCanMoveAWatermarkReframes(t *testing.T) {
	for want, queries := range map[bool]string{
		true: "ar=1 w=9&h=9&resize=min zoom=2 trim=1 orient=2 ar=1&resize=fill relative=crop:9:9 " +
			"relative=box:9:9,fit:cover relative=zoom:1:2 relative=box:9:9,smallest:90:0",
		false: "padding=9 ar=1&resize=pad&background=blur brightness=9 pixelate=9 relative=box:9:9,extend,density:2",
	} {
		for query := range strings.FieldsSeq(queries) {
			if parse(t, query).Reframes() != want {
				t.Errorf("%s: want %v", query, want)
			}
		}
	}
	mark := &Watermark{Image: testimg.PNG(t, testimg.Flat(9, 9, green)), Position: "center", Size: 0.5, Opacity: 1}
	file := testimg.PNG(t, testimg.Flat(100, 100, red))
	faint := parse(t, "format=png")
	faint.values.Watermark, faint.values.WatermarkOpacity = "a", 0.5
	for o, want := range map[Options]color.NRGBA{faint: {125, 105, 45, 255}, faint.WithWatermark("forced"): green} {
		marked, _ := standard.Render(file, o.WithMark(mark), nil)
		testimg.ExpectPixel(t, testimg.Decode(t, marked.Bytes), 50, 50, want)
	}
	for query := range strings.FieldsSeq("brightness=0 contrast=0 saturation=0 pixelate=200 padding=0,300,300,0") {
		marked, err := standard.Render(file, parse(t, query).WithMark(mark), nil)
		if err != nil {
			t.Fatal(err)
		}
		testimg.ExpectPixel(t, testimg.Decode(t, marked.Bytes), 50, 50, green)
	}
}
