package transform

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/draw"
	"testing"

	"github.com/h2non/bimg"

	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/pixel/colour"
)

var (
	srgbRed   = [3]float64{0.43607, 0.22249, 0.01392}
	srgbGreen = [3]float64{0.38515, 0.71687, 0.09708}
	srgbBlue  = [3]float64{0.14307, 0.06061, 0.71410}
)

// profileOf writes an ICC profile with sRGB's tone curve and the given primaries.
func profileOf(red, green, blue [3]float64) []byte {
	fixed := func(kind string, values ...float64) []byte {
		tag := []byte(kind)
		for _, v := range values {
			tag = binary.BigEndian.AppendUint32(tag, uint32(v*65536+0.5))
		}
		return tag
	}
	const xyz = "XYZ \x00\x00\x00\x00"
	curve := fixed("para\x00\x00\x00\x00\x00\x03\x00\x00", 2.4, 1/1.055, 0.055/1.055, 1/12.92, 0.04045)
	names := []string{"rXYZ", "gXYZ", "bXYZ", "wtpt", "rTRC", "gTRC", "bTRC"}
	tags := [][]byte{
		fixed(xyz, red[:]...),
		fixed(xyz, green[:]...),
		fixed(xyz, blue[:]...),
		fixed(xyz, 0.9642, 1, 0.8249),
		curve,
		curve,
		curve,
	}

	profile := make([]byte, 128)
	copy(profile[8:], "\x04\x00\x00\x00mntrRGB XYZ ")
	copy(profile[36:], "acsp")
	copy(profile[68:], fixed("", 0.9642, 1, 0.8249))
	profile = binary.BigEndian.AppendUint32(profile, uint32(len(tags)))
	offset := len(profile) + 12*len(tags)
	for i, tag := range tags {
		profile = append(profile, names[i]...)
		profile = binary.BigEndian.AppendUint32(profile, uint32(offset))
		profile = binary.BigEndian.AppendUint32(profile, uint32(len(tag)))
		offset += len(tag)
	}
	binary.BigEndian.PutUint32(profile, uint32(offset))
	return append(profile, bytes.Join(tags, nil)...)
}

func withProfile(jpeg, profile []byte) []byte {
	return testimg.WithSegment(jpeg, 0xe2, append([]byte("ICC_PROFILE\x00\x01\x01"), profile...))
}

func TestProfilesAreConvertedOnBothPaths(t *testing.T) {
	swapped := profileOf(srgbBlue, srgbGreen, srgbRed)
	file := testimg.OrientedJPEG(t, testimg.Flat(200, 100, testimg.Red), 6)
	for _, format := range []string{"jpeg", "webp", "png", "avif", "gif"} {
		query := "w=50&format=" + format
		testimg.Expect(t, look(t, withProfile(file, swapped), query), 50, 25, color.NRGBA{30, 30, 220, 255})
		testimg.Expect(t, look(t, withProfile(file, swapped[:150]), query), 50, 25, testimg.Red)
		expectNoMetadata(t, render(t, withProfile(file, swapped), query).Bytes)
	}
	if (colour.Space{Profile: profileOf(srgbRed, srgbGreen, srgbBlue)}).Converts(colour.RGB) {
		t.Error("a profile that equals sRGB is converted")
	}
}

func whiteDisc() *image.NRGBA {
	return testimg.Draw(200, 200, func(x, y int) color.NRGBA {
		if (x-100)*(x-100)+(y-100)*(y-100) < 70*70 {
			return testimg.White
		}
		return testimg.Transparent
	})
}

func darkestOnWhite(t *testing.T, m *image.NRGBA) float64 {
	_, worst := testimg.Difference(t, m, testimg.Flat(m.Rect.Dx(), m.Rect.Dy(), testimg.White))
	return worst
}

func TestHiddenColourNeverShowsAsAFringe(t *testing.T) {
	file := testimg.PNG(t, whiteDisc())
	queries := []string{
		"w=47",
		"w=333&enlarge=1",
		"rotation=20",
		"rotation=20&crop=full",
		"blur=2",
		"blur=12",
		"w=47&format=jpeg",
	}
	for _, query := range queries {
		if darkest := darkestOnWhite(t, look(t, file, query)); darkest > 2 {
			t.Errorf("%s leaves a fringe of %.0f levels", query, darkest)
		}
	}
}

// This is why effects are not left to bimg. Should it fail, they can move there.
func TestBimgBlursHiddenColourIntoView(t *testing.T) {
	options := bimg.Options{Type: bimg.PNG, GaussianBlur: bimg.GaussianBlur{Sigma: 2}}
	blurred, err := bimg.Resize(tiffOf(t, whiteDisc()), options)
	if err != nil {
		t.Fatal(err)
	}
	if darkest := darkestOnWhite(t, testimg.Decode(t, blurred)); darkest < 30 {
		t.Errorf("bimg's fringe is only %.0f levels", darkest)
	}
}

func TestTransparencyMeetsTheBackground(t *testing.T) {
	halfRed := color.NRGBA{220, 30, 30, 128}
	file := testimg.PNG(t, testimg.Flat(40, 40, halfRed))
	for query, want := range map[string]color.NRGBA{
		"format=png": halfRed, "format=webp": halfRed, "format=avif": halfRed,
		"format=jpeg":                      {237, 142, 142, 255},
		"format=jpeg&background=black":     {110, 15, 15, 255},
		"format=jpeg&background=00000080":  {173, 78, 78, 255},
		"format=png&background=%23000":     {110, 15, 15, 255},
		"format=png&background=0000ff80":   {147, 20, 105, 192},
		"format=png&grayscale=1&sharpen=1": {112, 112, 112, 128},
	} {
		t.Run(query, func(t *testing.T) { testimg.Expect(t, look(t, file, "w=20&"+query), 20, 20, want) })
	}
}

func TestEveryPixelLayoutCanBePadded(t *testing.T) {
	area := image.Rect(0, 0, 40, 20)
	grey, faint := color.NRGBA{90, 90, 90, 255}, color.NRGBA{220, 30, 30, 128}
	for name, c := range map[string]struct {
		m      draw.Image
		colour color.NRGBA
	}{
		"grey":        {image.NewGray(area), grey},
		"16-bit grey": {image.NewGray16(area), grey},
		"16-bit RGBA": {image.NewNRGBA64(area), faint},
		"palette":     {image.NewPaletted(area, color.Palette{testimg.Green, faint}), faint},
	} {
		t.Run(name, func(t *testing.T) {
			draw.Draw(c.m, area, image.NewUniform(c.colour), image.Point{}, draw.Src)
			m := look(t, testimg.PNG(t, c.m), "w=20&h=20&resize=pad&gravity=north")
			testimg.Expect(t, m, 20, 20, c.colour, c.colour, testimg.Transparent, testimg.Transparent)
		})
	}
}

func TestEffects(t *testing.T) {
	dark, light := color.NRGBA{80, 80, 80, 255}, color.NRGBA{180, 180, 180, 255}
	halves := func(x, _ int) color.NRGBA { return []color.NRGBA{dark, light}[x/200] }
	edge := testimg.PNG(t, testimg.Draw(400, 40, halves))
	for _, c := range []struct {
		query string
		sigma int
	}{{"blur=2", 2}, {"blur=30", 30}} {
		m := look(t, edge, c.query)
		// One sigma from an edge, a Gaussian has gone 84% of the way.
		testimg.ExpectPixel(t, m, 200+c.sigma, 20, color.NRGBA{165, 165, 165, 255})
		if m.NRGBAAt(5, 20) != dark || m.NRGBAAt(395, 20) != light {
			t.Errorf("%s changed flat colours to %v and %v", c.query, m.NRGBAAt(5, 20), m.NRGBAAt(395, 20))
		}
	}
	if m := look(t, edge, "sharpen=2"); m.NRGBAAt(199, 20).R > 70 || m.NRGBAAt(200, 20).R < 190 {
		t.Errorf("sharpen left the edge at %v and %v", m.NRGBAAt(199, 20), m.NRGBAAt(200, 20))
	}
	for _, format := range []string{"jpeg", "png", "webp", "avif", "gif"} {
		red := testimg.JPEG(t, testimg.Flat(40, 40, testimg.Red))
		testimg.Expect(t, look(t, red, "grayscale=1&format="+format), 40, 40, color.NRGBA{112, 112, 112, 255})
	}
}
