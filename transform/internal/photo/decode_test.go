package photo

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/picture"
	"github.com/refract/refract/internal/testkit/seeded"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/transform/internal/raster"
)

// encoded has cjpeg write a picture that is smooth on the left and noise on the
// right, where blocks fill up and long codes occur.
func encoded(t testing.TB, w, h int, options string) []byte {
	t.Helper()
	noise := picture.Noise(w, h, 7)
	ppm := fmt.Appendf(nil, "P6 %d %d 255\n", w, h)
	for i := range w * h {
		c := noise.NRGBAAt(i%w, i/w)
		if x, y := float64(i%w), float64(i/w); i%w < w/2 {
			c = color.NRGBA{
				uint8(128 + 120*math.Sin(x/23)),
				uint8(128 + 120*math.Cos(y/17)),
				uint8(128 + 120*math.Sin((x+y)/41)),
				255,
			}
		}
		ppm = append(ppm, c.R, c.G, c.B)
	}
	command := exec.CommandContext(t.Context(), service.Tool(t, "cjpeg"), strings.Fields(options)...)
	command.Stdin = bytes.NewReader(ppm)
	file, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return file
}

type decodeFunc func(*Decoder, int, [3]Target) []*raster.Image

func ours(d *Decoder, shrink int, targets [3]Target) []*raster.Image {
	return d.sequentialPlanes(shrink, false, targets)
}

func libjpegs(d *Decoder, shrink int, targets [3]Target) []*raster.Image {
	planes, _ := d.libjpegPlanes(shrink, targets)
	return planes
}

func either(d *Decoder, shrink int, targets [3]Target) []*raster.Image {
	planes, _ := d.Planes(shrink, false, targets)
	return planes
}

// decodeWith returns the three planes end to end, or nil.
func decodeWith(decode decodeFunc, file []byte, shrink int, share geometry.Rect) (pix []byte) {
	d, err := Open(file)
	if err != nil {
		return nil
	}
	defer d.Close()
	w, h := float64(d.state.info.image_width), float64(d.state.info.image_height)
	if !d.IsYCbCr() || w*h > 30e6 {
		return nil
	}
	target := Target{Window: geometry.Rect{X: share.X * w, Y: share.Y * h, W: share.W * w, H: share.H * h}}
	target.Output = geometry.Dimensions{W: max(1, int(target.Window.W)/shrink), H: max(1, int(target.Window.H)/shrink)}
	for _, plane := range decode(d, shrink, [3]Target{target, target, target}) {
		pix = append(pix, plane.Pix...)
	}
	return pix
}

var whole = geometry.Rect{W: 1, H: 1}

func meanDifference(a, b []byte) (mean float64) {
	if len(a) != len(b) || len(a) == 0 {
		return math.Inf(1)
	}
	for i := range a {
		mean += math.Abs(float64(a[i])-float64(b[i])) / float64(len(a))
	}
	return mean
}

func TestOurDecoderAgreesWithLibjpeg(t *testing.T) {
	defer func() { portableOnly = false }()
	seeded.CheckN(t, 120, func(rt *rapid.T) {
		pick := func(options ...string) string { return " " + rapid.SampledFrom(options).Draw(rt, "option") }
		side := rapid.IntRange(64, 500)
		w, h := side.Draw(rt, "w"), side.Draw(rt, "h")
		options := pick("-sample 1x1", "-sample 2x1", "-sample 2x2", "-sample 1x2", "-sample 4x1") +
			pick("-quality 5", "-quality 75", "-quality 100") +
			pick("", "-optimize") +
			pick("", "-restart 1", "-restart 1B", "-restart 7B")
		file := encoded(t, w, h, options)
		unreduced := func(d *Decoder, _ int, targets [3]Target) []*raster.Image { return libjpegs(d, 1, targets) }
		share := rapid.SampledFrom([]geometry.Rect{whole, {X: 0.4, Y: 0.3, W: 0.5, H: 0.4}}).Draw(rt, "window")
		for _, shrink := range []int{1, 2, 4, 8} {
			portableOnly = false
			exact := decodeWith(unreduced, file, shrink, share)
			got, theirs := decodeWith(ours, file, shrink, share), decodeWith(libjpegs, file, shrink, share)
			if off, bar := meanDifference(got, exact), meanDifference(theirs, exact); off > 1.1*bar+0.3 {
				rt.Fatalf("at 1/%d it is %.2f levels from a full decode, and libjpeg %.2f", shrink, off, bar)
			}
			portableOnly = true
			if !bytes.Equal(got, decodeWith(ours, file, shrink, share)) {
				rt.Fatalf("at 1/%d the portable build differs", shrink)
			}
		}
	})
}

func TestOtherFilesAreLeftToLibjpeg(t *testing.T) {
	plain := encoded(t, 200, 200, "-restart 1")
	lostRestart := bytes.Replace(plain, []byte{0xff, 0xd3}, []byte{0xff, 0xd6}, 1)
	for name, file := range map[string][]byte{
		"progressive":               encoded(t, 200, 200, "-progressive"),
		"progressive with restarts": encoded(t, 200, 200, "-progressive -restart 2B"),
		"arithmetic":                encoded(t, 200, 200, "-arithmetic"),
		"a lost restart":            lostRestart,
		"a hole":                    slices.Concat(plain[:2000], plain[2300:]),
	} {
		for _, shrink := range []int{2, 8} {
			want := decodeWith(libjpegs, file, shrink, whole)
			declined := decodeWith(ours, file, shrink, whole) == nil
			if !declined || want == nil || !bytes.Equal(decodeWith(either, file, shrink, whole), want) {
				t.Errorf("%s at 1/%d does not give libjpeg's pixels", name, shrink)
			}
		}
	}
	progressive := encoded(t, 200, 200, "-progressive")
	if len(withoutLumaDetail(progressive, 1)) > len(progressive)/2 {
		t.Error("no scans were left out")
	}
}

// FuzzSequential holds the tables that skip codes to those that read them. Run
// it with -asan too, which watches the C code's every access.
func FuzzSequential(f *testing.F) {
	seeds := []string{
		"-sample 1x1",
		"-sample 1x1 -optimize -restart 2B",
		"-sample 2x2 -quality 100",
		"-progressive",
	}
	for _, options := range seeds {
		f.Add(encoded(f, 32, 24, options))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if len(file) == 0 {
			return
		}
		decodeWith(either, file, 8, whole)
		got, full := decodeWith(ours, file, 8, whole), decodeWith(ours, file, 1, whole)
		if (got == nil) != (full == nil) {
			t.Fatal("skipping and decoding disagree on whether the file is sound")
		}
	})
}

// BenchmarkEntropyFloor reads all of each photo's bits but draws only its last corner.
func BenchmarkEntropyFloor(b *testing.B) {
	var photos [][]byte
	for _, f := range corpus.Files(b, "photos") {
		photos = append(photos, f.Bytes(b))
	}
	for name, decode := range map[string]decodeFunc{"libjpeg": libjpegs, "refract": either} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for _, photo := range photos {
					decodeWith(decode, photo, 4, geometry.Rect{X: 0.99, Y: 0.99, W: 0.01, H: 0.01})
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*len(photos)), "ms/photo")
		})
	}
}
