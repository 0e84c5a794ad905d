package transform

import (
	"bytes"
	"image/color"
	"slices"
	"testing"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/testimg"
)

// decodeCache is a server's working copies of one source.
type decodeCache struct {
	copies map[string][]byte
	used   int
}

func (s *decodeCache) render(t *testing.T, file []byte, query string) []byte {
	t.Helper()
	job, _ := costOf(t, file, query)
	name, _ := job.WorkingCopy()
	if job.UseWorkingCopy(s.copies[name]) {
		s.used++
	} else {
		job.KeepWorkingCopies(func(name string, pieces [][]byte) { s.copies[name] = slices.Concat(pieces...) })
	}
	result, err := job.Run()
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return result.Bytes
}

func expectCopiesChangeNothing(t *testing.T, file []byte, queries ...string) {
	t.Helper()
	alone := map[string][]byte{}
	for _, query := range queries {
		alone[query] = render(t, file, query).Bytes
	}
	for range 2 {
		s := &decodeCache{copies: map[string][]byte{}}
		for _, query := range queries {
			if !bytes.Equal(s.render(t, file, query), alone[query]) {
				t.Errorf("%s differs after others", query)
			}
		}
		if s.used == 0 {
			t.Errorf("none of %d copies was used", len(s.copies))
		}
		slices.Reverse(queries)
	}
}

// grainyPNG is long and thin, so that its copy is small beside the work of decoding it.
func grainyPNG(t *testing.T, alpha uint8) []byte {
	noise, quadrants := testimg.Noise(256, 256, 3), testimg.Quadrants(8200, 400)
	return testimg.PNG(t, testimg.Draw(8200, 400, func(x, y int) color.NRGBA {
		c, n := quadrants.NRGBAAt(x, y), noise.NRGBAAt((x+x/256*y)%256, (y+x/256*7)%256)
		return color.NRGBA{c.R ^ n.R>>4, c.G ^ n.G>>4, c.B ^ n.B>>4, alpha}
	}))
}

func TestBytesDoNotDependOnWhatWasAskedBefore(t *testing.T) {
	noise := testimg.JPEG(t, testimg.Noise(1001, 777, 5))
	for name, file := range map[string][]byte{
		"sequential": noise, "progressive": render(t, noise, "progressive=1&q=85&format=jpeg").Bytes,
	} {
		t.Run(name, func(t *testing.T) {
			expectCopiesChangeNothing(t, file, "w=240&format=webp", "w=100&format=jpeg", "w=480&format=jpeg",
				"w=90&h=90&format=webp", "w=230&format=png", "crop=301,203,400,300&w=181&format=webp",
				"w=200&rotation=7&format=jpeg", "w=200&format=png", "w=150&h=150&gravity=smart&format=jpeg",
				"w=450&max_bytes=9000&format=jpeg", "w=120&format=webp")
		})
	}
	for name, alpha := range map[string]uint8{"opaque PNG": 255, "translucent PNG": 200} {
		t.Run(name, func(t *testing.T) {
			expectCopiesChangeNothing(t, grainyPNG(t, alpha), "w=900&format=png", "crop=0,0,4000,400&w=500&format=webp",
				"w=60&h=40&gravity=smart&format=jpeg")
		})
	}
}

func TestPhotosBytesDoNotDependOnWhatWasAskedBefore(t *testing.T) {
	for _, name := range []string{"iphone-irot.heic", "living-room-p3.jpg", "book-flowers-progressive.jpg"} {
		file := corpus.Find(t, name)
		expectCopiesChangeNothing(t, file, "w=640&format=webp", "w=320&format=jpeg", "w=600&format=jpeg")
	}
}

func TestReducedCopyLooksAsTheSourceDoes(t *testing.T) {
	file := grainyPNG(t, 200)
	for _, query := range []string{"w=1900", "crop=3001,33,4000,333&w=777"} {
		job, _ := costOf(t, file, query)
		exact := testimg.Decode(t, renderWith(t, general, file, query+"&format=png").Bytes)
		mean, _ := testimg.Difference(t, look(t, file, query+"&format=png"), exact)
		if name, _ := job.WorkingCopy(); name == "" || mean > 0.6 {
			t.Errorf("%s, from the copy %q, is %.2f levels off", query, name, mean)
		}
	}
}

func TestCheapSourcesAndLargeOutputsWantNoCopy(t *testing.T) {
	costly := grainyPNG(t, 255)
	for query, file := range map[string][]byte{
		"w=100": testimg.JPEG(t, testimg.Quadrants(900, 900)), "w=101": testimg.PNG(t, testimg.Quadrants(3000, 900)),
		"w=2100": costly, "crop=0,0,2000,400&w=100": costly,
	} {
		job, _ := costOf(t, file, query)
		if name, _ := job.WorkingCopy(); name != "" {
			t.Errorf("%s wants %q", query, name)
		}
	}
}

// FuzzWorkingCopy stands for a copy that another worker has spoilt.
func FuzzWorkingCopy(f *testing.F) {
	file := testimg.JPEG(f, testimg.Noise(1001, 777, 5))
	plane := `{"W":2,"H":1,"Channels":1,"Density":{"Across":0.25,"Down":0.25}}`
	for _, seed := range []string{
		`{"Version":1,"Planes":[` + plane + `,` + plane + `,` + plane + "]}\n123456",
		`{"Version":1,"Planes":[` + plane + "]}\n12", `{"Version":2}`, "",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, stored []byte) {
		job, _ := costOf(t, file, "w=100&format=jpeg")
		job.UseWorkingCopy(stored)
		if result, err := job.Run(); err != nil || result.Width != 100 {
			t.Errorf("got %d pixels across, and %v", result.Width, err)
		}
	})
}
