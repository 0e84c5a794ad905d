package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"image"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

var (
	peer         = flag.String("peer", "", "the address of a running imgproxy to compare with")
	peerURLs     = flag.Int("peer-urls", 3000, "how many random URLs to compare")
	peerSeed     = flag.Uint64("peer-seed", 1, "the seed of those URLs")
	recordsSizes = flag.Bool("record-sizes", false, "write what the peer gave to "+sizesFile)
)

const sizesFile, recordedSizes = "testdata/imgproxy-sizes.tsv", 500

// startWithWebOrigin serves the compared sources from a web site, from which a peer can read them too.
func startWithWebOrigin(t *testing.T) (s *server, site string, names []string) {
	sources := comparedSources(t)
	files := httptest.NewServer(http.FileServer(http.Dir(folderWith(t, sources))))
	t.Cleanup(files.Close)
	config := fmt.Sprintf("buckets: {site: {origin: %q, read: anyone}}\ndialects: [{kind: imgproxy}]", files.URL)
	return startSecured(t, t.TempDir(), config), files.URL + "/", slices.Sorted(maps.Keys(sources))
}

// outline is an answer's status, and for an image its type and size.
type outline struct {
	status        int
	kind          string
	width, height int
}

func outlineOf(t *testing.T, r service.Response) (outline, *image.NRGBA) {
	if r.Status != http.StatusOK {
		return outline{status: r.Status, kind: "-"}, nil
	}
	m := testimg.Decode(t, r.Body)
	return outline{r.Status, r.Header.Get("Content-Type"), m.Rect.Dx(), m.Rect.Dy()}, m
}

func (o outline) agreesWith(other outline) bool {
	apart := max(o.width-other.width, other.width-o.width, o.height-other.height, other.height-o.height)
	return o.status == other.status && o.kind == other.kind && apart <= 1
}

// gridOf is the mean colours of 16×16 cells, over a colour that the scene lacks.
func gridOf(m *image.NRGBA) (grid [16 * 16][3]float64) {
	var counts [len(grid)]float64
	for y := range m.Rect.Dy() {
		for x := range m.Rect.Dx() {
			cell, c := y*16/m.Rect.Dy()*16+x*16/m.Rect.Dx(), m.NRGBAAt(x, y)
			alpha := float64(c.A) / 255
			for i, level := range []uint8{c.R, c.G, c.B} {
				grid[cell][i] += float64(level)*alpha + [3]float64{255, 0, 255}[i]*(1-alpha)
			}
			counts[cell]++
		}
	}
	for cell := range grid {
		for i := range grid[cell] {
			grid[cell][i] /= max(1, counts[cell])
		}
	}
	return grid
}

func levelsApart(a, b *image.NRGBA) (mean float64) {
	other := gridOf(b)
	for cell, colour := range gridOf(a) {
		for i, level := range colour {
			mean += math.Abs(level-other[cell][i]) / float64(3*len(other))
		}
	}
	return mean
}

func TestAgainstImgproxy(t *testing.T) {
	const mostLevels = 5
	if *peer == "" {
		t.Skip("run it with make compare PEER=URL")
	}
	s, site, names := startWithWebOrigin(t)
	random := rand.New(rand.NewPCG(*peerSeed, 0))
	var table []string
	differing := 0
	for n := range *peerURLs {
		options, name := randomOptions(random), names[random.IntN(len(names))]
		path := imgproxyPath(n, options, site+name)
		want, theirs := outlineOf(t, service.Send(t, http.MethodGet, *peer+path, nil))
		got, ours := outlineOf(t, s.visit(path))
		isSmart := strings.Contains(options+"/", ":sm/")
		switch {
		case !got.agreesWith(want):
			t.Logf("%s %s: %v, and the peer %v", name, options, got, want)
			differing++
			continue
		case ours != nil && !isSmart && levelsApart(ours, theirs) > mostLevels:
			t.Logf("%s %s: %.1f levels apart", name, options, levelsApart(ours, theirs))
			differing++
		}
		table = append(table, fmt.Sprintf("%s\t%s\t%d\t%s\t%d\t%d\n",
			name, options, want.status, want.kind, want.width, want.height))
	}
	agreeing := 100 - 100*float64(differing)/float64(*peerURLs)
	if t.Logf("%.2f%% of %d URLs agree", agreeing, *peerURLs); agreeing < 99 {
		t.Fail()
	}
	if *recordsSizes {
		service.WriteFile(t, ".", sizesFile, []byte(strings.Join(table[:recordedSizes], "")))
	}
}

// The table holds what imgproxy 3.31.4 answered.
func TestSizesAreThoseOfImgproxy(t *testing.T) {
	t.Parallel()
	table, err := os.ReadFile(sizesFile)
	rows := slices.Collect(strings.Lines(string(table)))
	if err != nil || len(rows) != recordedSizes {
		t.Fatalf("%d rows: %v", len(rows), err)
	}
	s, site, _ := startWithWebOrigin(t)
	for n, row := range rows {
		var name, options string
		var want outline
		if _, err := fmt.Sscan(row, &name, &options, &want.status, &want.kind, &want.width, &want.height); err != nil {
			t.Fatal(err)
		}
		answer := s.visit(imgproxyPath(n, options, site+name))
		got := outline{status: answer.Status, kind: "-"}
		if size, _, err := image.DecodeConfig(bytes.NewReader(answer.Body)); err == nil {
			got = outline{answer.Status, answer.Header.Get("Content-Type"), size.Width, size.Height}
		}
		if !got.agreesWith(want) {
			t.Errorf("%s %s: got %v, want %v", name, options, got, want)
		}
	}
}
