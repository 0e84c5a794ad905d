package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform"
)

func TestPrivateByDefault(t *testing.T) {
	t.Parallel()
	s := start(t, catFolder(t), "--public=")
	expectMentions(t, s.Log(), "no bucket is public")
	s.get("photos/cat.jpg?w=10").ExpectError(t, 401, "")
}

func TestStartUpMistakes(t *testing.T) {
	t.Parallel()
	output, status := run(t, []string{"REFRACT_CACHE_DISK=lots"}, "serve", "--workers", "0", "--pubilc", "x")
	expectMentions(t, output, "REFRACT_CACHE_DISK", "--workers", "--pubilc", "origin is required")
	if status != 2 {
		t.Errorf("exit status %d", status)
	}
	first := start(t, catFolder(t))
	output, status = run(t, first.env, "serve")
	expectMentions(t, output, "in use by another server", "--cache-dir")
	if status != 1 {
		t.Errorf("exit status %d", status)
	}
}

func TestRenderAndVersion(t *testing.T) {
	t.Parallel()
	dir := catFolder(t)
	for name, want := range map[string]transform.Format{
		"out.webp": transform.WebP,
		"out.PNG":  transform.PNG,
		"out":      transform.JPEG,
	} {
		out := filepath.Join(dir, name)
		output, status := run(t, nil, "render", dir+"/photos/cat.jpg", out, "width=200&rotation=180&flip=hv")
		if status != 0 {
			t.Fatal(output)
		}
		file, _ := os.ReadFile(out)
		testimg.ExpectQuadrants(t, testimg.Decode(t, file), 200, 100)
		if transform.Sniff(file) != want {
			t.Errorf("%s is a %s", name, transform.Sniff(file))
		}
	}
	output, _ := run(t, nil, "render", dir+"/photos/cat.jpg", dir+"/x", "width=wide")
	expectMentions(t, output, "width must be")
	output, _ = run(t, nil, "version")
	expectMentions(t, output, "refract ", "libvips 8.")
}

func TestDemoPrintsURLsThatWork(t *testing.T) {
	t.Parallel()
	own := folderWith(t, map[string][]byte{"notes.txt": nil, "Summer 2026/a+b.png": flat(t, testimg.Red)})
	for _, origin := range [][]string{nil, {own}} {
		process := service.Start(t, serverEnv, serverBinary, append([]string{"demo"}, origin...)...)
		service.Eventually(t, "it prints", func() bool {
			return process.Exited() || strings.Contains(process.Log(), "Ctrl-C")
		})
		urls := regexp.MustCompile(`http://\S+/img/\S+`).FindAllString(process.Log(), -1)
		if len(urls) < 3 {
			t.Fatal("too few URLs")
		}
		for _, url := range urls {
			if body := service.Send(t, http.MethodGet, url, nil).Expect(t, 200).Body; transform.Sniff(body) == "" {
				t.Errorf("%s is no image", url)
			}
		}
	}
}
