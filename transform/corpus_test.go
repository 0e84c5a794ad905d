package transform

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestRealFilesComeOutRight(t *testing.T) {
	for _, f := range slices.Concat(corpus.Files(t, "formats"), corpus.Files(t, "photos")) {
		t.Run(f.Name, func(t *testing.T) {
			t.Parallel()
			// The manifest's colours are of the samples, whatever gamma a PNG states.
			file := withoutGamma(f.Bytes(t))
			job, err := standard.Prepare(file, parse(t, "format=png"), nil)
			if err != nil || job.plan.Output.Canvas != (geometry.Dimensions{W: f.Width, H: f.Height}) {
				t.Fatalf("want a full size of %d×%d, got %+v, %v", f.Width, f.Height, job, err)
			}
			width := min(f.Width, 320)
			for _, format := range []Format{PNG, JPEG, WebP} {
				result := render(t, file, fmt.Sprintf("width=%d&format=%s&frame=0", width, format))
				m := testimg.Decode(t, result.Bytes)
				height := int(math.Round(float64(f.Height*width) / float64(f.Width)))
				if m.Rect.Dx() != width || m.Rect.Dy() != height || Sniff(result.Bytes) != format {
					t.Errorf("%s: got a %v %s, want %d×%d", format, m.Rect.Max, Sniff(result.Bytes), width, height)
				}
				for i, got := range testimg.QuadrantMeans(m) {
					near := func(a, b float64) bool { return math.Abs(a-b) <= 10 }
					if !slices.EqualFunc(got[:], f.Quadrants[i][:], near) {
						t.Errorf("%s: quadrant %d is %.0f, want %v", format, i, got, f.Quadrants[i])
					}
				}
				if hasAlpha := !m.Opaque(); hasAlpha != (f.Alpha && format != JPEG) {
					t.Errorf("%s: alpha is %v", format, hasAlpha)
				}
				expectNoMetadata(t, result.Bytes)
			}
		})
	}
}

func withoutGamma(file []byte) []byte {
	if Sniff(file) != PNG || !bytes.HasPrefix(file[pngHeadSize+4:], []byte("gAMA")) {
		return file
	}
	return slices.Delete(file, pngHeadSize, pngHeadSize+len(pngChunk("gAMA", uint32(0))))
}

func expectNoMetadata(t *testing.T, file []byte) {
	t.Helper()
	for _, mark := range []string{"Exif", "EXIF", "eXIf", "XMP ", "xmpmeta", "ICC_PROFILE", "iCCP", "ICCP"} {
		if bytes.Contains(file, []byte(mark)) {
			t.Errorf("the %s output carries %s", Sniff(file), mark)
		}
	}
}

func TestRealAnimationsKeepTheirTiming(t *testing.T) {
	checked := 0
	for _, f := range corpus.Files(t, "formats") {
		file := f.Bytes(t)
		if kind := Sniff(file); f.Frames == 1 || kind != GIF && kind != WebP {
			continue
		}
		checked++
		want := timingOf(t, file)
		for _, format := range []Format{GIF, WebP} {
			result := render(t, file, "width=160&q=95&format="+string(format))
			// Encoders may merge frames that came out equal, and GIF counts in 10 ms.
			got := timingOf(t, result.Bytes)
			drift := math.Abs(float64(got.total() - want.total()))
			if len(got.delays) < 2 || got.plays != want.plays || drift > 5*float64(f.Frames) {
				t.Errorf("%s as %s: got %v, want %v", f.Name, format, got, want)
			}
			for _, frame := range []int{0, len(got.delays) - 1} {
				original := frame
				if frame > 0 {
					original = f.Frames - 1
				}
				rendered := look(t, result.Bytes, fmt.Sprint("format=png&frame=", frame))
				fromSource := look(t, file, fmt.Sprint("width=160&format=png&frame=", original))
				mean, _ := testimg.Difference(t, rendered, fromSource)
				if mean > 10 {
					t.Errorf("%s as %s: frame %d is %.1f levels off", f.Name, format, frame, mean)
				}
			}
		}
	}
	if checked == 0 {
		t.Fatal("the reference data has no animation")
	}
}

func TestFilesOfThePublicSuitesLookAsInABrowser(t *testing.T) {
	for _, row := range corpus.Rows(t, "public") {
		t.Run(row["file"], func(t *testing.T) {
			t.Parallel()
			file := corpus.Find(t, row["file"])
			info := infoOf(t, file)
			stated := row["width"] + " " + row["height"] + " " + row["frames"]
			if got := fmt.Sprint(info.Width, info.Height, info.Frames); got != stated {
				t.Errorf("the size and frames are %s", got)
			}
			tolerance, _ := strconv.ParseFloat(row["tolerance"], 64)
			isNear := func(a, b float64) bool { return math.Abs(a-b) <= tolerance }
			want := corpus.Quadrants(t, row["quadrants"])
			for i, got := range testimg.QuadrantMeans(look(t, file, "w=320&format=png&frame=0")) {
				if !slices.EqualFunc(got[:], want[i][:], isNear) {
					t.Errorf("quadrant %d is %.0f, want %v", i, got, want[i])
				}
			}
		})
	}
}
