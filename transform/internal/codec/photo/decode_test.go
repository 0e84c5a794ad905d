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
	"github.com/refract/refract/internal/testkit/seeded"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// encoded has cjpeg write an image that is smooth on the left and noise on the
// right, where blocks fill up and long codes occur.
func encoded(t testing.TB, w, h int, options string) []byte {
	t.Helper()
	noise := testimg.Noise(w, h, 7)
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
	return cjpeg(t, ppm, options)
}

// sparse has cjpeg write a large grey image with a white dot every so many pixels, or with none for 0.
// Its blocks take two bits each, so a buffer of it holds more blocks than any photo's.
func sparse(t testing.TB, dotEvery int, options string) []byte {
	t.Helper()
	const w, h = 4096, 2048
	pixels := bytes.Repeat([]byte{128}, 3*w*h)
	for i := 0; dotEvery > 0 && i < w*h; i += dotEvery {
		copy(pixels[3*i:], "\xff\xff\xff")
	}
	return cjpeg(t, append(fmt.Appendf(nil, "P6 %d %d 255\n", w, h), pixels...), options)
}

func cjpeg(t testing.TB, ppm []byte, options string) []byte {
	t.Helper()
	command := exec.CommandContext(t.Context(), service.Tool(t, "cjpeg"), strings.Fields(options)...)
	command.Stdin = bytes.NewReader(ppm)
	file, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return file
}

type decodeFunc func(*Decoder, int, [3]raster.Target) []*raster.Image

func ours(d *Decoder, shrink int, targets [3]raster.Target) []*raster.Image {
	return d.ownPlanes(Request{Reduction: Reduction{Shrink: shrink}, Targets: targets})
}

func libjpegs(d *Decoder, shrink int, targets [3]raster.Target) []*raster.Image {
	planes, _ := d.libjpegPlanes(Request{Reduction: Reduction{Shrink: shrink}, Targets: targets})
	return planes
}

func either(d *Decoder, shrink int, targets [3]raster.Target) []*raster.Image {
	planes, _ := d.Planes(Request{Reduction: Reduction{Shrink: shrink}, Targets: targets})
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
	target := raster.Target{Window: geometry.Rect{X: share.X * w, Y: share.Y * h, W: share.W * w, H: share.H * h}}
	target.Output = geometry.Dimensions{W: max(1, int(target.Window.W)/shrink), H: max(1, int(target.Window.H)/shrink)}
	for _, plane := range decode(d, shrink, [3]raster.Target{target, target, target}) {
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
		unreduced := func(d *Decoder, _ int, targets [3]raster.Target) []*raster.Image {
			return libjpegs(d, 1, targets)
		}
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

func jpegtran(t testing.TB, file []byte, options ...string) []byte {
	t.Helper()
	command := exec.CommandContext(t.Context(), service.Tool(t, "jpegtran"), options...)
	command.Stdin = bytes.NewReader(file)
	recoded, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return recoded
}

// scripts are scans as mozjpeg and Photoshop lay them out, and an odd but lawful order.
var scripts = []string{
	"0: 0-0,0,0; 1 2: 0-0,0,0; 0: 1-8,0,2; 1: 1-8,0,0; 2: 1-8,0,0; 0: 9-63,0,2; 0: 1-63,2,1; 0: 1-63,1,0;" +
		"1: 9-63,0,0; 2: 9-63,0,0;",
	"0 1 2: 0-0,0,0; 0: 1-2,0,0; 0: 3-63,0,0; 1: 1-63,0,0; 2: 1-63,0,0;",
	"0: 0-0,0,2; 1: 0-0,0,0; 2: 0-0,0,1; 0: 20-63,0,1; 0: 1-19,0,2; 0: 1-19,2,1; 0: 0-0,2,1; 0: 4-63,1,0; 0: 1-3,1,0;" +
		"2: 0-0,1,0; 0: 0-0,1,0; 1: 1-63,0,3; 1: 1-63,3,2; 1: 1-63,2,1; 1: 1-63,1,0; 2: 1-63,0,0;",
}

// libjpeg's jpegtran changes the coding and keeps the coefficients, so the pixels must be the same.
func TestProgressiveFileGivesItsSequentialTwinsPixels(t *testing.T) {
	defer func() { portableOnly = false }()
	dir := t.TempDir()
	seeded.CheckN(t, 60, func(rt *rapid.T) {
		pick := func(options ...string) string { return " " + rapid.SampledFrom(options).Draw(rt, "option") }
		side := rapid.IntRange(1, 300)
		sampling := pick("-sample 1x1", "-sample 2x1", "-sample 2x2", "-sample 1x2", "-sample 4x1")
		quality := pick("-quality 5", "-quality 75", "-quality 100")
		twin := encoded(t, side.Draw(rt, "w"), side.Draw(rt, "h"), sampling+quality)
		options := strings.Fields("-progressive" + pick("", "-restart 1", "-restart 3B"))
		if i := rapid.IntRange(-1, len(scripts)-1).Draw(rt, "script"); i >= 0 {
			options = append(options, "-scans", service.WriteFile(t, dir, "scans", []byte(scripts[i])))
		}
		file := jpegtran(t, twin, options...)
		share := rapid.SampledFrom([]geometry.Rect{whole, {X: 0.4, Y: 0.3, W: 0.5, H: 0.4}}).Draw(rt, "window")
		for _, shrink := range []int{1, 2, 4, 8} {
			want := decodeWith(ours, twin, shrink, share)
			for _, portableOnly = range []bool{true, false} {
				if got := decodeWith(ours, file, shrink, share); got == nil || !bytes.Equal(got, want) {
					rt.Fatalf("at 1/%d it differs (declined: %t, portable: %t)", shrink, got == nil, portableOnly)
				}
			}
		}
	})
}

// expectStartsChangeNothing returns the planes, or nil for a file that both ways decline.
func expectStartsChangeNothing(t testing.TB, file []byte, shrink int) []byte {
	t.Helper()
	defer func() { alwaysFindsStarts, NeverFindsStarts, portableOnly = false, false, false }()
	NeverFindsStarts = true
	want := decodeWith(ours, file, shrink, whole)
	alwaysFindsStarts = true
	for _, portableOnly = range []bool{true, false} {
		if got := decodeWith(ours, file, shrink, whole); !bytes.Equal(got, want) {
			t.Fatalf("at 1/%d the two ways differ (declined: %t and %t)", shrink, got == nil, want == nil)
		}
	}
	return want
}

func TestFindingStartsChangesNothing(t *testing.T) {
	for _, options := range []string{
		"-sample 2x2", "-sample 1x1 -quality 100 -optimize", "-sample 2x1 -quality 3", "-sample 4x2 -quality 98",
		"-restart 1", "-restart 20 -quality 95", "-restart 5B",
	} {
		file := encoded(t, 1100, 700, options)
		if expectStartsChangeNothing(t, file, 4) == nil {
			t.Errorf("%s was declined", options)
		}
		for at := len(file) / 7; at < len(file); at += len(file) / 3 {
			expectStartsChangeNothing(t, slices.Concat(file[:at], []byte{0xff, 0, 0xff, 0, 0xff, 0}, file[at+6:]), 8)
			expectStartsChangeNothing(t, file[:at], 8)
		}
	}
}

func TestFlatImageFillsEveryLane(t *testing.T) {
	for _, sampling := range []string{"1x1", "2x1", "2x2"} {
		file := sparse(t, 0, "-optimize -sample "+sampling)
		planes := expectStartsChangeNothing(t, file, 8)
		if grey := bytes.Count(planes, []byte{128}); len(planes) != 3*512*256 || grey != len(planes) {
			t.Errorf("%s gives %d samples, of which %d are grey", sampling, len(planes), grey)
		}
	}
}

func TestFindingStartsChangesNoPhoto(t *testing.T) {
	for _, f := range corpus.Files(t, "photos") {
		if expectStartsChangeNothing(t, f.Bytes(t), 8) == nil {
			t.Errorf("%s was declined", f.Name)
		}
	}
}

func TestOtherFilesAreLeftToLibjpeg(t *testing.T) {
	plain, progressive := encoded(t, 200, 200, "-restart 1"), encoded(t, 200, 200, "-progressive")
	firstScan := bytes.Index(progressive, []byte{0xff, 0xda})
	for name, file := range map[string][]byte{
		"arithmetic":       encoded(t, 200, 200, "-arithmetic"),
		"a lost restart":   bytes.Replace(plain, []byte{0xff, 0xd3}, []byte{0xff, 0xd6}, 1),
		"a hole":           slices.Concat(plain[:2000], plain[2300:]),
		"a hole in a scan": slices.Concat(progressive[:firstScan+50], progressive[firstScan+250:]),
	} {
		for _, shrink := range []int{2, 8} {
			want := decodeWith(libjpegs, file, shrink, whole)
			declined := decodeWith(ours, file, shrink, whole) == nil
			if !declined || want == nil || !bytes.Equal(decodeWith(either, file, shrink, whole), want) {
				t.Errorf("%s at 1/%d does not give libjpeg's pixels", name, shrink)
			}
		}
	}
}

// FuzzDecoders holds the code that skips to the code that reads. Run it with
// -asan too, which watches the C code's every access.
func FuzzDecoders(f *testing.F) {
	for _, options := range []string{
		"-sample 1x1", "-sample 1x1 -optimize -restart 2B", "-sample 2x2 -quality 100",
		"-progressive", "-progressive -sample 2x1 -quality 100 -restart 2B",
	} {
		f.Add(encoded(f, 32, 24, options))
	}
	// Only these fill the buffers that count blocks.
	f.Add(sparse(f, 0, "-sample 2x1 -optimize"))
	f.Add(sparse(f, 1_000_003, "-sample 1x1 -optimize"))
	f.Add(sparse(f, 1_000_003, "-progressive"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if len(file) == 0 {
			return
		}
		decodeWith(either, file, 4, whole)
		small, full := expectStartsChangeNothing(t, file, 8), decodeWith(ours, file, 1, whole)
		if small == nil && full != nil {
			t.Fatal("a file that decodes at full size is declined at an eighth")
		}
	})
}

// BenchmarkDecoders reports the time for a photo at a quarter of its size.
func BenchmarkDecoders(b *testing.B) {
	codings := map[string][][]byte{}
	for _, f := range corpus.Files(b, "photos") {
		codings["sequential"] = append(codings["sequential"], jpegtran(b, f.Bytes(b)))
		codings["progressive"] = append(codings["progressive"], jpegtran(b, f.Bytes(b), "-progressive"))
	}
	for coding, photos := range codings {
		for name, decode := range map[string]decodeFunc{"libjpeg": libjpegs, "refract": either} {
			b.Run(coding+"/"+name, func(b *testing.B) {
				for b.Loop() {
					for _, photo := range photos {
						decodeWith(decode, photo, 4, whole)
					}
				}
				b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*len(photos)), "ms/photo")
			})
		}
	}
}
