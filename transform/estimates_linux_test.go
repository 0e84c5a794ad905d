package transform

import (
	"bytes"
	"flag"
	"fmt"
	"image"
	"image/color/palette"
	"image/draw"
	"image/gif"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	xtiff "golang.org/x/image/tiff"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/codec/container"
)

var estimatesDir = flag.String("estimates", "", "measure renders against their estimates, with sources kept here")

// estimateCases has the queries for each source. Each is rendered as JPEG unless it says otherwise.
var estimateCases = map[string]string{
	"photo.jpeg": `w=200 w=1600 w=4000 w=4000&saturation=2 w=4000&blur=2 w=4000&blur=20 w=4000&sharpen=1
		w=4000&grayscale=1 w=4000&pixelate=9 w=4000&rotation=5 w=4000&rotation=30&crop=full w=3000&padding=500
		w=3000&padding=500&background=blur rotation=90 w=4000&watermark=text w=400&trim=1 w=400&h=400&gravity=smart
		w=4000&progressive=1 w=4000&q=auto w=4000&max_bytes=200kb w=4000&format=png w=4000&format=png&palette=1
		w=4000&format=webp w=2500&format=webp&lossless=1 w=2500&format=webp&q=auto w=800&format=avif
		w=2500&format=avif w=2500&format=avif&q=95 w=1200&format=avif&upgrade w=2500&format=avif&upgrade
		w=2500&format=gif w=800&format=jxl w=2500&format=jxl w=1600&format=jxl&lossless=1`,
	"progressive.jpeg": `w=200 w=900 w=1600 w=4000`,
	"108mp.jpeg":       `w=200 w=2000 w=5000`,
	"damaged.jpeg":     `w=200`,
	"cmyk.jpeg":        `w=200 w=4000`,
	"photo.heic":       `w=200 w=1600 w=4032 w=4032&format=webp`,
	"photo.png":        `w=200 w=3000 w=3000&format=auto trim=1`,
	"alpha.png":        `w=200 w=3000&format=png w=3000&format=webp w=2000&format=avif w=3000&format=auto`,
	"noise.png":        `q=80 q=100 format=png format=webp format=webp&q=100 format=gif w=1500&format=avif format=jxl`,
	"large.png":        `w=200 w=5000`,
	"photo.webp":       `w=200 w=3000`,
	"lossless.webp":    `w=200 w=3000`,
	"photo.avif":       `w=200 w=3000`,
	"deep.avif":        `w=200 w=3000`,
	"photo.jxl":        `w=200 w=3000`,
	"lossless.jxl":     `w=200 w=2000`,
	"progressive.jxl":  `w=200`,
	"modular.jxl":      `w=200`,
	"one-strip.tiff":   `w=200`,
	"photo.tiff":       `w=200 w=3000`,
	"photo.bmp":        `w=200 w=3000`,
	"photo.gif":        `w=200 w=3000`,
	"shapes.svg":       `w=4000&format=png w=4000&format=auto w=8000`,
	"blurred.svg":      `w=1200 w=2000 w=5000`,
	"wide.png":         `w=200`,
	"100-frames.gif": `w=640&frame=99 w=200&format=gif w=600&format=gif w=600&format=webp
		w=600&format=webp&blur=2 w=600&format=auto`,
	"1000-frames.gif": `w=200&format=gif`,
	"100-frames.webp": `w=640&frame=99 w=200&format=webp w=600&format=webp`,
	"30-frames.png":   `w=200&format=png w=600&format=png`,
	"12-frames.avif":  `w=600&format=webp`,
}

func makeEstimateSource(t *testing.T, name string) []byte {
	photo := corpus.Find(t, "party-dog.jpg")
	from := func(file []byte, query string) []byte {
		o, _ := ParseCanonical(query)
		result, err := NewRenderer(Config{Limits: Limits{OutputMegapixels: 200}}).Render(file, o, nil)
		if err != nil {
			t.Fatal(err)
		}
		return result.Bytes
	}
	pixels := func(width int) *image.NRGBA {
		return testimg.Decode(t, from(photo, fmt.Sprint("format=png&w=", width)))
	}
	// The view pans over the photo, so that every pixel changes in every frame.
	frames := func(count, width int) (all []image.Image) {
		whole := pixels(2 * width)
		for i := range count {
			all = append(all, whole.SubImage(image.Rect(0, 0, width, width*9/16).Add(image.Pt(i%width, i/2%99))))
		}
		return all
	}
	animation := func(count, width int) []byte {
		var a gif.GIF
		for _, m := range frames(count, width) {
			frame := image.NewPaletted(image.Rectangle{Max: m.Bounds().Size()}, palette.WebSafe)
			draw.Draw(frame, frame.Rect, m, m.Bounds().Min, draw.Src)
			a.Image, a.Delay = append(a.Image, frame), append(a.Delay, 4)
		}
		var file bytes.Buffer
		if err := gif.EncodeAll(&file, &a); err != nil {
			t.Fatal(err)
		}
		return file.Bytes()
	}
	switch stem, format, _ := strings.Cut(name, "."); name {
	case "photo.jpeg":
		return photo
	case "photo.heic":
		return corpus.Find(t, "iphone.heic")
	case "cmyk.jpeg":
		return corpus.Find(t, "cmyk-profile.jpg")
	case "progressive.jpeg":
		return from(photo, "format=jpeg&progressive=1")
	case "108mp.jpeg":
		return from(photo, "format=jpeg&progressive=1&w=9000&enlarge=1")
	case "alpha.png":
		return from(photo, "format=png&w=3000&rotation=3&crop=full")
	case "noise.png":
		return testimg.PNG(t, testimg.Noise(2500, 2000, 1))
	case "large.png":
		return from(photo, "format=png&w=6000&enlarge=1&pixelate=4")
	case "deep.avif":
		return avifOf(t, "--depth 10 --yuv 444 --min 20 --max 20", pixels(3000))
	case "lossless.jxl":
		return from(photo, "format=jxl&w=2000&lossless=1")
	case "progressive.jxl":
		return madeBy(t, "cjxl", "-p -e 3", testimg.PNG(t, pixels(3000)))
	case "modular.jxl":
		return madeBy(t, "cjxl", "-p -e 3 -d 0", testimg.PNG(t, pixels(2000)))
	case "damaged.jpeg":
		// Sixteen bits of ones are no Huffman code, so libjpeg takes over.
		file := from(photo, "format=jpeg&progressive=1")
		copy(file[len(file)/50:], bytes.Repeat([]byte{0xff, 0}, 8))
		return file
	case "one-strip.tiff":
		var file bytes.Buffer
		_ = xtiff.Encode(&file, pixels(3000), &xtiff.Options{Compression: xtiff.Deflate})
		return file.Bytes()
	case "photo.tiff":
		return tiffOf(t, pixels(3000))
	case "photo.bmp":
		return bmpOf(t, pixels(3000))
	case "shapes.svg":
		return []byte(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 3"><circle r="3" fill="teal"/></svg>`)
	case "blurred.svg":
		return []byte(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 3"><filter id="a">` +
			`<feGaussianBlur stdDeviation="0.02"/></filter><rect width="4" height="3" filter="url(#a)"/></svg>`)
	case "wide.png":
		return testimg.PNG(t, testimg.Noise(1_000_000, 1, 1))
	case "100-frames.gif":
		return animation(100, 640)
	case "1000-frames.gif":
		return animation(1000, 240)
	case "100-frames.webp":
		return from(animation(100, 640), "format=webp&flip=h")
	case "12-frames.avif":
		return avifOf(t, "--speed 6 --min 20 --max 20", frames(12, 640)...)
	case "30-frames.png":
		var stills [][]byte
		var patches []container.Patch
		for _, m := range frames(30, 640) {
			stills = append(stills, testimg.PNG(t, m))
			patches = append(patches, container.Patch{Bounds: image.Rectangle{Max: m.Bounds().Size()}, Delay: 40})
		}
		return container.JoinPNGs(stills, patches, 0)
	default:
		return from(photo, fmt.Sprintf("w=3000&format=%s&lossless=%t", format, stem == "lossless"))
	}
}

// TestMemoryEstimates holds each estimate between the measured peak and twice that. It logs the time as a
// multiple of its estimate, and does not judge it. Each render has a process of its own, set up as a worker is.
func TestMemoryEstimates(t *testing.T) {
	if *estimatesDir == "" {
		t.Skip("it takes minutes; make estimates runs it")
	}
	for name, queries := range estimateCases {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(*estimatesDir, name)
			if _, err := os.Stat(path); err != nil {
				service.WriteFile(t, *estimatesDir, name, makeEstimateSource(t, name))
			}
			for query := range strings.FieldsSeq(queries) {
				t.Run(query, func(t *testing.T) { expectTrueEstimate(t, path, query) })
			}
		})
	}
}

func expectTrueEstimate(t *testing.T, path, query string) {
	// Below this, the libraries' own tables and the collector's timing decide the peak.
	const smallMiB = 16
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestMeasureOneRender$")
	child.Env = append(os.Environ(), "MEASURE_FILE="+path, "MEASURE_QUERY="+query, "GOMAXPROCS=2",
		"MALLOC_ARENA_MAX=1", "MALLOC_MMAP_THRESHOLD_=33554432", "MALLOC_TRIM_THRESHOLD_=50331648")
	output, _ := child.CombinedOutput()
	var estimate, peak, cost, took float64
	if _, err := fmt.Sscan(string(output), &estimate, &peak, &cost, &took); err != nil {
		t.Fatalf("%s", output)
	}
	t.Logf("%.0f MiB for a peak of %.0f (%.2f×); %.0f ms for %.0f (%.2f×)",
		estimate, peak, estimate/peak, cost, took, cost/took)
	// A lossless JPEG XL is taken for a progressive one, which the header does not tell apart.
	mayBeHigh := filepath.Base(path) == "lossless.jxl"
	if estimate < peak || estimate > 2*max(peak, smallMiB) && !mayBeHigh {
		t.Error("the estimate is off")
	}
}

// TestMeasureOneRender is the child process of [TestMemoryEstimates].
func TestMeasureOneRender(t *testing.T) {
	query := os.Getenv("MEASURE_QUERY")
	if query == "" {
		t.Skip("it is started by TestMemoryEstimates")
	}
	if !strings.Contains(query, "format=") {
		query += "&format=jpeg"
	}
	o, _ := ParseCanonical(query)
	accepted := []Format{WebP}
	if strings.Contains(query, "upgrade") {
		o, accepted = o.WithFormat("auto").Upgrading(), []Format{AVIF}
	}
	if o.Watermark() != "" {
		o = o.WithMark(&Watermark{Text: "Example", Color: "white", Position: "center", Size: 0.5, Opacity: 1})
	}
	// A worker has this much on its heap for sources, and has loaded its libraries before.
	buffer := make([]byte, 12<<20)
	for _, file := range inEveryFormat(t, testimg.Quadrants(32, 32)) {
		render(t, file, "w=16")
	}
	debug.FreeOSMemory()
	if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
		t.Fatal(err)
	}
	before, started := statusMiB("VmRSS"), processorTime()
	file, _ := os.ReadFile(os.Getenv("MEASURE_FILE"))
	job, err := standard.Prepare(file, o, accepted)
	if err != nil {
		t.Fatal(err)
	}
	job.KeepWorkingCopies(func(string, [][]byte) {})
	var estimate int64
	var cost time.Duration
	job.AdmitWith(func() error {
		estimate, cost = max(estimate, job.Memory()), max(cost, job.Cost())
		return nil
	})
	if _, err := job.Run(); err != nil {
		t.Fatal(err)
	}
	took := processorTime() - started
	fmt.Println(float64(estimate)/(1<<20), statusMiB("VmHWM")-before, cost.Milliseconds(), took.Milliseconds())
	runtime.KeepAlive(buffer)
}

func statusMiB(field string) float64 {
	status, _ := os.ReadFile("/proc/self/status")
	kib, _ := strconv.ParseFloat(regexp.MustCompile(field + `:\s*(\d+)`).FindStringSubmatch(string(status))[1], 64)
	return kib / 1024
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
