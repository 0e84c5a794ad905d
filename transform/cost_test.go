package transform

import (
	"bytes"
	"errors"
	"image"
	"slices"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/codec/container"
)

func costOf(t testing.TB, file []byte, query string) (*Job, time.Duration) {
	t.Helper()
	parser, _ := NewParser(nil, Limits{})
	options, err := parser.Parse(query)
	if err != nil {
		t.Fatal(err)
	}
	job, err := NewRenderer(Config{}).Prepare(file, options, nil)
	if err != nil {
		t.Fatal(err)
	}
	return job, job.Cost()
}

func TestCostFollowsThePlan(t *testing.T) {
	file := testimg.JPEG(t, testimg.Quadrants(400, 300))
	var before time.Duration
	for _, query := range []string{
		"w=100", "w=2000&enlarge=1", "w=2000&enlarge=1&rotation=3&format=jpeg", "w=5000&enlarge=1&format=avif",
	} {
		_, cost := costOf(t, file, query)
		if cost <= before {
			t.Errorf("%s is estimated at %v, and a lesser plan at %v", query, cost, before)
		}
		before = cost
	}
}

// admissions runs a job, and returns the estimates with which it asked to go on.
func admissions(t *testing.T, file []byte, query string) (memory []int64, cost []time.Duration) {
	t.Helper()
	job, _ := costOf(t, file, query)
	job.AdmitWith(func() error {
		memory, cost = append(memory, job.Memory()), append(cost, job.Cost())
		return nil
	})
	if _, err := job.Run(); err != nil {
		t.Fatal(err)
	}
	return memory, cost
}

func TestProgressiveThumbnailReservesLittleUnlessLibjpegTakesOver(t *testing.T) {
	const coefficients = 3000 * 2000 * 3
	file := render(t, testimg.PNG(t, testimg.Noise(300, 200, 1)), "w=3000&enlarge=1&format=jpeg&progressive=1").Bytes
	if memory, _ := admissions(t, file, "w=100"); slices.Max(memory) > coefficients/2 {
		t.Errorf("a thumbnail reserves %v", memory)
	}
	if cut, _ := costOf(t, file[:len(file)/4], "w=100"); cut.Memory() < coefficients {
		t.Errorf("a file that is cut short reserves %d", cut.Memory())
	}
	// Sixteen bits of ones are no Huffman code.
	copy(file[len(file)/50:], bytes.Repeat([]byte{0xff, 0}, 8))
	if memory, _ := admissions(t, file, "w=100"); memory[0] > coefficients/2 || slices.Max(memory) < coefficients {
		t.Errorf("a damaged file reserves %v", memory)
	}
	job, _ := costOf(t, file, "w=100")
	tooLarge := errors.New("too large")
	job.AdmitWith(func() error { return map[bool]error{true: tooLarge}[job.Memory() > coefficients] })
	if _, err := job.Run(); err != tooLarge { //nolint:errorlint // it must not be wrapped
		t.Errorf("got %v", err)
	}
}

func TestCostOfAnAnimatedGIFFollowsItsColours(t *testing.T) {
	const frames = 4
	costFor := func(pixels func(seed uint32) *image.NRGBA) time.Duration {
		var stills [][]byte
		var patches []container.Patch
		for i := range uint32(frames) {
			stills = append(stills, testimg.PNG(t, pixels(i)))
			patches = append(patches, container.Patch{Bounds: image.Rect(0, 0, 150, 150), Delay: 40})
		}
		_, cost := admissions(t, container.JoinPNGs(stills, patches, 0), "format=gif")
		return slices.Max(cost) / frames
	}
	flat := costFor(func(uint32) *image.NRGBA { return testimg.Quadrants(150, 150) })
	colourful := costFor(func(seed uint32) *image.NRGBA { return testimg.Noise(150, 150, seed+1) })
	// At the default timeout, a thousand frames of the one are admitted and of the other refused.
	if flat > 5*time.Millisecond || colourful < 20*time.Millisecond {
		t.Errorf("a frame is estimated at %v if flat and %v if colourful", flat, colourful)
	}
}
