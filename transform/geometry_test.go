package transform

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/internal/testkit/seeded"
	"github.com/refract/refract/internal/testkit/testimg"
)

// The sides leave remainders at every shrink-on-load.
const wavesW, wavesH = 1207, 805

// waves is smooth enough to survive any resize here, and steep enough to show
// a shift of a fraction of an output pixel.
func waves(x, y float64) color.NRGBA {
	return color.NRGBA{
		R: uint8(128.5 + 100*math.Sin(x/45)),
		G: uint8(128.5 + 100*math.Sin(y/37)),
		B: uint8(40 + x/12 + y/10),
		A: 255,
	}
}

func wavesInEveryOrientation(t *testing.T) (files [][]byte) {
	upright := testimg.Draw(wavesW, wavesH, func(x, y int) color.NRGBA { return waves(float64(x)+0.5, float64(y)+0.5) })
	for orientation := 1; orientation <= 8; orientation++ {
		files = append(files, testimg.OrientedJPEG(t, upright, orientation))
	}
	return files
}

// expectedWaves works out a centred crop from first principles, not with the geometry package.
func expectedWaves(size image.Point, flip string, degrees, x, y, w, h float64) *image.NRGBA {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return testimg.Draw(size.X, size.Y, func(px, py int) color.NRGBA {
		dx, dy := x+(float64(px)+0.5)*w/float64(size.X), y+(float64(py)+0.5)*h/float64(size.Y)
		u, v := dx*cos+dy*sin, -dx*sin+dy*cos
		if flip == "h" || flip == "hv" {
			u = -u
		}
		if flip == "v" || flip == "hv" {
			v = -v
		}
		return waves(u+wavesW/2.0, v+wavesH/2.0)
	})
}

func TestCropSelectsTheSamePixelsWhateverTheOrientationOrShrink(t *testing.T) {
	files := wavesInEveryOrientation(t)
	seeded.CheckN(t, 150, func(rt *rapid.T) {
		file := files[rapid.IntRange(0, 7).Draw(rt, "orientation - 1")]
		flip := rapid.SampledFrom([]string{"", "h", "v", "hv"}).Draw(rt, "flip")
		quarterTurns := rapid.SampledFrom([]float64{0, 90, 180, 270})
		degrees := rapid.OneOf(quarterTurns, rapid.Float64Range(-360, 360)).Draw(rt, "degrees")
		x, y := rapid.Float64Range(-280, -180).Draw(rt, "x"), rapid.Float64Range(-280, -180).Draw(rt, "y")
		w, h := rapid.Float64Range(300, 460).Draw(rt, "w"), rapid.Float64Range(300, 460).Draw(rt, "h")
		sizes := []string{"w=36", "w=75", "w=141", "w=280", "w=500&enlarge=1", "w=150&h=50&resize=fill"}
		size := rapid.SampledFrom(sizes).Draw(rt, "size")
		format := rapid.SampledFrom([]string{"png", "jpeg"}).Draw(rt, "format")
		query := fmt.Sprintf("crop=%f,%f,%f,%f&crop_origin=center&rotation=%f&flip=%s&%s&q=100&format=%s",
			x, y, w, h, degrees, flip, size, format)
		got := look(t, file, query)
		want := expectedWaves(got.Rect.Max, flip, degrees, x, y, w, h)
		if mean, worst := testimg.Difference(t, got, want); mean > 1.3 || worst > 14 {
			rt.Fatalf("off by %.2f levels on average and %.0f at worst", mean, worst)
		}
	})
}

func TestWholeImageIsTheSameInEveryOrientation(t *testing.T) {
	for i, file := range wavesInEveryOrientation(t) {
		for _, query := range []string{"w=150&format=png", "w=150&format=jpeg&q=100", "w=301&format=jpeg&q=100"} {
			got := look(t, file, query)
			want := expectedWaves(got.Rect.Max, "", 0, -wavesW/2.0, -wavesH/2.0, wavesW, wavesH)
			if mean, _ := testimg.Difference(t, got, want); mean > 1 {
				t.Errorf("orientation %d, %s: off by %.2f levels", i+1, query, mean)
			}
		}
	}
}

func TestRotationLeavesNoDarkOrEmptyEdge(t *testing.T) {
	white := testimg.Flat(403, 301, testimg.White)
	for _, file := range [][]byte{testimg.PNG(t, white), testimg.OrientedJPEG(t, white, 6)} {
		for _, degrees := range []string{"0.1", "5", "-17.3", "45", "100", "200"} {
			framings := []string{
				"",
				"w=37",
				"w=900&enlarge=1",
				"crop=square",
				"crop=-50,-50,900,500&crop_fit=1",
				"w=80&h=10&resize=fill",
			}
			for _, rest := range framings {
				m := look(t, file, "format=png&rotation="+degrees+"&"+rest)
				white := testimg.Flat(m.Rect.Dx(), m.Rect.Dy(), testimg.White)
				if _, worst := testimg.Difference(t, m, white); worst > 1 || !m.Opaque() {
					t.Errorf("rotation=%s&%s: %v levels from white, opaque %v", degrees, rest, worst, m.Opaque())
				}
			}
		}
	}
}

func TestTransformsOfFourColours(t *testing.T) {
	r, g, b, y := testimg.Red, testimg.Green, testimg.Blue, testimg.Yellow
	none, black := testimg.Transparent, color.NRGBA{A: 255}
	file := testimg.PNG(t, testimg.Quadrants(400, 200))
	for _, c := range []struct {
		query string
		w, h  int
		want  []color.NRGBA
	}{
		{"w=100&h=100", 100, 100, []color.NRGBA{r, g, b, y}},
		{"w=100&h=100&gravity=west", 100, 100, []color.NRGBA{r, r, b, b}},
		{"w=100&h=100&gravity=west&focus=0.9,0.5", 100, 100, []color.NRGBA{g, g, y, y}},
		{"w=100&h=100&gravity=fp&x_offset=1&y_offset=0", 100, 100, []color.NRGBA{g, g, y, y}},
		{"w=400&h=100&gravity=so", 400, 100, []color.NRGBA{b, y, b, y}},
		{"w=100&h=100&resize=contain", 100, 50, []color.NRGBA{r, g, b, y}},
		{"w=100&h=100&resize=outside", 200, 100, []color.NRGBA{r, g, b, y}},
		{"w=800&h=100&resize=fill", 400, 50, []color.NRGBA{r, g, b, y}},
		{
			"w=25&h=50&dpr=2&resize=pad&gravity=south&background=black&crop=0,0,100,100",
			50, 100, []color.NRGBA{black, black, r, r},
		},
		{"w=800&h=800&resize=pad", 800, 800, []color.NRGBA{none}},
		{"w=800&enlarge=true", 800, 400, []color.NRGBA{r, g, b, y}},
		{"flip=h", 400, 200, []color.NRGBA{g, r, y, b}},
		{"rotation=90", 200, 400, []color.NRGBA{b, r, y, g}},
		{"rotation=90&flip=h", 200, 400, []color.NRGBA{y, g, b, r}},
		{"rotation=-90&crop=0,0,100,200", 100, 200, []color.NRGBA{g}},
		{"rotation=10", 300, 150, []color.NRGBA{r, g, b, y}},
		{"crop=300,150,500,500", 100, 50, []color.NRGBA{y}},
		{"crop=50,0,50,50&crop_unit=pct", 200, 100, []color.NRGBA{g}},
		{"crop=0,50,100,50&crop_view=200", 200, 100, []color.NRGBA{b}},
		{"crop=square&gravity=east&w=50", 50, 50, []color.NRGBA{g, g, y, y}},
		{"logscale=1.05", 122, 61, []color.NRGBA{r, g, b, y}},
		{"logscale=1.05&h=20", 40, 20, []color.NRGBA{r, g, b, y}},
		{"logscale=2&logscale_curve=soft", 125, 63, []color.NRGBA{r, g, b, y}},
	} {
		t.Run(c.query, func(t *testing.T) {
			testimg.Expect(t, look(t, file, c.query), c.w, c.h, c.want...)
		})
	}
	expectRefused(t, file, "crop=400,0,10,10", BadParameter, "400×200")
	expectRefused(t, file, "crop=0,0,5,5&rotation=45", BadParameter, "overlap")
}

func TestUncoveredCornersGetTheBackground(t *testing.T) {
	file := testimg.JPEG(t, testimg.Flat(200, 100, testimg.Red))
	for query, corner := range map[string]color.NRGBA{
		"format=png": testimg.Transparent, "format=jpeg": testimg.White, "format=webp&background=1e3cdc": testimg.Blue,
	} {
		m := look(t, file, "rotation=30&crop=full&"+query)
		if m.Rect.Max != image.Pt(223, 187) {
			t.Errorf("the size is %v", m.Rect.Max)
		}
		testimg.ExpectPixel(t, m, 3, 3, corner)
		testimg.ExpectPixel(t, m, 111, 93, testimg.Red)
	}
}

func TestCropAtNaturalSizeIsExact(t *testing.T) {
	noise := testimg.Noise(41, 30, 1)
	want := testimg.Draw(20, 10, func(x, y int) color.NRGBA { return noise.NRGBAAt(x+7, y+3) })
	if _, worst := testimg.Difference(t, look(t, testimg.PNG(t, noise), "crop=7.2,2.9,20.1,9.8"), want); worst > 0 {
		t.Errorf("pixels changed by up to %v", worst)
	}
}

func TestSmartGravityFindsTheSubject(t *testing.T) {
	grey := color.NRGBA{120, 120, 120, 255}
	scene := testimg.Draw(900, 300, func(x, y int) color.NRGBA {
		if math.Hypot(float64(x-760), float64(y-150)) < 70 {
			return testimg.Red
		}
		return grey
	})
	for _, query := range []string{"w=100&h=100", "crop=square&w=100", "w=100&h=100&rotation=90"} {
		m := look(t, testimg.OrientedJPEG(t, scene, 8), query+"&gravity=smart")
		testimg.ExpectPixel(t, m, 50, 50, testimg.Red)
	}
}

func TestAnyGeometryRendersOrIsRefused(t *testing.T) {
	side := rapid.SampledFrom([]int{1, 2, 7, 33, 300})
	r := NewRenderer(Config{Limits: Limits{OutputMegapixels: 0.2}})
	seeded.CheckN(t, 400, func(rt *rapid.T) {
		flat := testimg.Flat(side.Draw(rt, "w"), side.Draw(rt, "h"), testimg.Red)
		encoders := []func(testing.TB, image.Image) []byte{testimg.JPEG, testimg.PNG, flatSVG}
		encode := rapid.SampledFrom(encoders).Draw(rt, "encoder")
		file := encode(t, flat)
		pick := func(values ...string) string {
			return "&" + rapid.SampledFrom(append(values, "")).Draw(rt, "parameter")
		}
		query := pick("w=1", "w=3", "w=64", "w=8192") +
			pick("h=1", "h=50", "h=8192") +
			pick("enlarge=1") +
			pick("resize=fill", "resize=outside", "resize=pad", "resize=contain") +
			pick("rotation=90", "rotation=0.001", "rotation=45", "rotation=-130") +
			pick("crop=square", "crop=full", "crop=0.5,0.5,0.01,0.01", "crop=-1e8,-1e8,1e9,1e9",
				"crop=0,0,1e9,0.00001", "crop=0.9,0.9,5,5") +
			pick("crop_fit=1", "crop_unit=frac", "crop_view=1e9") +
			pick("format=jpeg", "format=webp") +
			pick("gravity=smart", "logscale=1.5", "blur=50", "sharpen=1")
		result, err := r.Render(file, parse(t, query), nil)
		refusal, refused := errors.AsType[*Error](err)
		if refused && (refusal.Kind == BadParameter || refusal.Kind == OutputTooLarge) {
			return
		} else if err != nil {
			rt.Fatalf("%s: %v", query, err)
		}
		if size := testimg.Decode(t, result.Bytes).Rect.Max; size != image.Pt(result.Width, result.Height) {
			rt.Fatalf("%s: the file is %v, the plan %d×%d", query, size, result.Width, result.Height)
		}
	})
}

func flatSVG(_ testing.TB, m image.Image) []byte {
	const layout = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d">` +
		`<rect width="100%%" height="100%%" fill="#dc1e1e"/></svg>`
	return fmt.Appendf(nil, layout, m.Bounds().Dx(), m.Bounds().Dy())
}

func TestSliverKeepsOnePixel(t *testing.T) {
	for _, encode := range []func(testing.TB, image.Image) []byte{testimg.JPEG, testimg.PNG} {
		testimg.Expect(t, look(t, encode(t, testimg.Flat(2000, 4, testimg.Red)), "w=100"), 100, 1, testimg.Red)
	}
}
