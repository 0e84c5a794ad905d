package e2e

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform"
)

func TestEmbedsAndPlaceholdersInChromium(t *testing.T) {
	t.Parallel()
	startSecured(t, t.TempDir(), "buckets: {narrow: {widths: [100, 500, 3000]}}").runNode("embed.test.js")
}

func TestInfo(t *testing.T) {
	t.Parallel()
	stripes := []color.NRGBA{testimg.Red, testimg.Blue, testimg.Blue}
	photo := testimg.OrientedJPEG(t, testimg.Draw(300, 200, func(x, _ int) color.NRGBA { return stripes[x/100] }), 6)
	s := start(t, folderWith(t, map[string][]byte{
		"p/photo": photo,
		"p/clear": flat(t, testimg.Transparent),
		"p/notes": []byte("text"),
	}))
	var info transform.Info
	s.visit("/info/p/photo").Expect(t, 200, "Content-Type", "application/json", "Cache-Status", miss)
	s.visit("/info/p/photo?w=9").Expect(t, 200, "Cache-Status", memoryHit, "Vary", "").JSON(t, &info)
	colour := color.NRGBA{A: 255}
	_, _ = fmt.Sscanf(info.Color, "#%02x%02x%02x", &colour.R, &colour.G, &colour.B)
	rightShape := info.Width == 300 && info.Height == 200 && info.Frames == 1
	rightFile := info.Format == "jpeg" && info.Bytes == len(photo) && !info.Alpha
	if !rightShape || !rightFile || !testimg.Near(colour, testimg.Blue) || len(info.Placeholder) > 400 {
		t.Errorf("got %+v", info)
	}
	s.visit("/info/p/clear").JSON(t, &info)
	if !info.Alpha {
		t.Errorf("got %+v", info)
	}
	s.visit("/embed/p/photo?max_bytes=900").ExpectError(t, 400, "max_bytes")
	s.visit("/info/p/notes").ExpectError(t, 415, "")
}

func TestClientHints(t *testing.T) {
	t.Parallel()
	s := start(t, catFolder(t), "--client-hints")
	for _, c := range []struct {
		query, header, value string
		width                int
	}{
		{"w=200", "Sec-CH-DPR", "1.75", 400},
		{"w=200", "Sec-CH-DPR", "2", 400},
		{"w=200&dpr=1", "Sec-CH-DPR", "2", 200},
		{"w=200", "Sec-CH-DPR", "NaN", 200},
		{"format=auto", "Sec-CH-Width", "601", 640},
		{"w=200", "Sec-CH-Width", "601", 200},
	} {
		response := s.get("photos/cat.jpg?"+c.query, c.header, c.value)
		response.Expect(t, 200, "Vary", "Accept, Sec-CH-DPR, Sec-CH-Width, Save-Data")
		testimg.ExpectQuadrants(t, response.Image(t), c.width, c.width/2)
	}
	s.expectMetric("refract_renders_total", 3)
	if !bytes.Equal(s.get("photos/cat.jpg?w=200", "Save-Data", "on").Body, s.get("photos/cat.jpg?w=200&q=50").Body) {
		t.Error("Save-Data does not lower the quality")
	}
	s.get("photos/cat.jpg", "Sec-CH-Width", "100").Expect(t, 200, "Vary", "")
}

const marks = `
watermarks:
  logo: {image: assets/logo.png, position: northwest, size: 0.5, opacity: %v}
  credit: {text: "<b>© Кот & 猫", color: blue, opacity: 1, size: 0.9, position: south}
buckets:
  "*": {read: anyone, write: authenticated, delete: authenticated}
  forced: {watermark: logo}
`

func redSquare(t *testing.T) []byte { return testimg.PNG(t, testimg.Flat(200, 200, testimg.Red)) }

// redImagesAndLogo makes a folder with the green logo of [marks], and a red image at each key.
func redImagesAndLogo(t *testing.T, keys ...string) string {
	files := map[string][]byte{"assets/logo.png": flat(t, testimg.Green)}
	for _, key := range keys {
		files[key] = redSquare(t)
	}
	return folderWith(t, files)
}

func TestWatermarks(t *testing.T) {
	t.Parallel()
	dir := redImagesAndLogo(t, "free/a.png", "forced/a.png")
	s := startSecured(t, dir, fmt.Sprintf(marks, 1))
	r, g := testimg.Red, testimg.Green
	testimg.Expect(t, s.get("free/a.png?w=100&watermark=Logo").Image(t), 100, 100, g, r, r, r)
	s.get("free/a.png?watermark=other").ExpectError(t, 400, "watermark")
	withText := s.get("free/a.png?watermark=credit").Image(t)
	var covered image.Rectangle
	for i := range 200 * 200 {
		if withText.NRGBAAt(i%200, i/200).B > 200 {
			covered = covered.Union(image.Rect(i%200, i/200, i%200+1, i/200+1))
		}
	}
	if covered.Dx() < 160 || covered.Min.Y < 160 {
		t.Errorf("the text covers %v", covered)
	}

	token := urlToken("forced/a.png")
	for _, route := range []string{
		"/img/%s",
		"/img/%s?watermark=credit",
		"/img/%s?format=gif",
		"/img/%s?token=" + token,
		"/storage/v1/object/%s",
		"/storage/v1/object/public/%s",
		"/storage/v1/object/authenticated/%s",
		"/storage/v1/object/sign/%s?token=" + token,
		"/storage/v1/render/image/public/%s",
		"/storage/v1/render/image/sign/%s?token=" + token,
	} {
		response := s.as(bearer(alice), http.MethodGet, strings.Replace(route, "%s", "forced/a.png", 1), nil)
		testimg.Expect(t, response.Image(t), 200, 200, g, r, r, r)
	}
	testimg.ExpectPixel(t, s.get("forced/a.png?w=600&h=600&resize=pad").Image(t), 250, 250, g)
	transfer := object{"bucketId": "forced", "sourceKey": "a.png", "destinationBucket": "free", "destinationKey": "b"}
	for _, verb := range []string{"copy", "move"} {
		expectRefusal(t, s.as(bearer(alice), http.MethodPost, "/storage/v1/object/"+verb, transfer), "AccessDenied")
	}
	own := s.asService(http.MethodGet, "/img/forced/a.png", nil).Expect(t, 200, "Vary", "Authorization")
	if !bytes.Equal(own.Body, redSquare(t)) {
		t.Error("service_role does not get the original")
	}

	s.upload("assets/logo.png", flat(t, testimg.Blue))
	testimg.Expect(t, s.get("forced/a.png").Image(t), 200, 200, testimg.Blue, r, r, r)
	s.Kill()
	faint := service.WriteFile(t, t.TempDir(), "faint.yaml", fmt.Appendf(nil, marks, 0.5))
	s.parameters = append(s.parameters, "--config", faint)
	s.restart()
	testimg.Expect(t, s.get("forced/a.png").Image(t), 200, 200, color.NRGBA{125, 45, 125, 255}, r, r, r)
	s.asService(http.MethodDelete, "/storage/v1/object/assets/logo.png", nil).Expect(t, 200)
	s.get("forced/a.png").ExpectError(t, 500, "watermark")
}

func TestOverviews(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		s := startSecured(t, origin, "buckets: {stock: {read: owner, write: authenticated}}")
		s.makeBucket("stock", false)
		s.upload("stock/alice/a.png", flat(t, testimg.Red))
		s.upload("stock/bob/b.png", testimg.PNG(t, testimg.Flat(60, 30, testimg.Green)))
		description := object{
			"objects": []object{
				{"id": "a", "type": "Tools", "image": "alice/a.png"},
				{"id": 2, "size": 2, "image": "bob/b.png"},
				{"id": "c", "name": "</text>&", "image": "absent"},
			},
			"relations": []object{{"object": "a", "predicate": "current_on", "target": 2}},
		}
		const route = "/api/overviews/stock/box%201"
		ask := func(method string, body any, version int) (a drawnOverview) {
			t.Helper()
			s.asService(method, route, body).Expect(t, 200).JSON(t, &a)
			if a.Version != version || a.Key != fmt.Sprintf("overviews/containers/box 1/layout-v%d.png", version) {
				t.Fatalf("got %+v, want version %d", a, version)
			}
			return a
		}
		expectTiles := func(a drawnOverview, colours ...color.NRGBA) {
			t.Helper()
			response := service.Send(t, http.MethodGet, a.URL, nil)
			m := response.Expect(t, 200, "Content-Length", fmt.Sprint(a.Bytes)).Image(t)
			for i, colour := range colours {
				p := a.Positions[i]
				testimg.ExpectPixel(t, m, p.X+p.Width/2, p.Y+p.Height/2, colour)
			}
		}
		first := ask(http.MethodPut, description, 1)
		const alt = "A container with 3 objects: 2 of unknown type, 1 of type tools."
		if fmt.Sprint(first.Displayed) != "[a 2 c]" || len(first.Warnings) != 1 || first.Alt != alt {
			t.Errorf("got %+v", first)
		}
		expectTiles(first, testimg.Red, testimg.Green)
		ask(http.MethodPut, description, 1)
		s.upload("stock/alice/a.png", flat(t, testimg.Blue))
		if first.Stale || !ask(http.MethodGet, nil, 1).Stale {
			t.Error("stale is wrong")
		}
		expectTiles(ask(http.MethodPut, description, 2), testimg.Blue, testimg.Green)
		description["force"] = true
		ask(http.MethodPut, description, 3)

		var hers drawnOverview
		s.as(bearer(alice), http.MethodPut, route, description).JSON(t, &hers)
		if len(hers.Warnings) != 2 {
			t.Errorf("another's image was drawn: %+v", hers)
		}
		s.as(bearer(alice), http.MethodGet, route, nil).Expect(t, 403)
		s.as(bearer(alice), http.MethodDelete, route, nil).Expect(t, 403)
		s.asService(http.MethodPut, route, nil).ExpectError(t, 400, "empty")
		s.as("", http.MethodPut, route, description).Expect(t, 401)
		s.asService(http.MethodPut, route, object{"objects": []object{{"name": "x"}}}).ExpectError(t, 400, "objects[0]")
		expectMentions(t, string(s.asService(http.MethodDelete, route, nil).Body), `"deleted":4`)
		s.asService(http.MethodGet, route, nil).Expect(t, 404)
		redrawn := ask(http.MethodPut, description, 5)
		escapedKey := strings.ReplaceAll(redrawn.Key, " ", "%20")
		s.asService(http.MethodDelete, "/storage/v1/object/stock/"+escapedKey, nil).Expect(t, 200)
		s.asService(http.MethodGet, route, nil).Expect(t, 404)

		containers := []object{{"container": "empty", "theme": "dark"}, {"container": "bad", "style": "huge"}}
		batch := string(s.asService(http.MethodPost, "/api/overviews/stock", object{"containers": containers}).Body)
		expectMentions(t, batch, `"total":2`, `"succeeded":1`, `"failed":1`, "An empty container.", "style must be")
	})
}

func TestOverviewsEndWithTheirBucket(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := startSecured(t, dir, "")
	// An overview is not an upload, so it passes these limits.
	limited := object{"name": "stock", "file_size_limit": 10, "allowed_mime_types": []string{"text/plain"}}
	s.asService(http.MethodPost, "/storage/v1/bucket", limited).Expect(t, 200)
	const route = "/api/overviews/stock/box"
	for _, key := range []string{"layout-v1.png", "layout-v2.png"} {
		drawn := s.asService(http.MethodPut, route, object{"objects": []object{{"id": "secret"}}}).Expect(t, 200)
		expectMentions(t, string(drawn.Body), key)
		s.asService(http.MethodPost, "/storage/v1/bucket/stock/empty", nil).Expect(t, 200)
		s.asService(http.MethodGet, route, nil).Expect(t, 404)
	}
	recordFiles := func() []string {
		paths, _ := filepath.Glob(filepath.Join(dir, "refract-system/overviews/stock/*"))
		return paths
	}
	if record, err := os.ReadFile(recordFiles()[0]); err != nil || bytes.Contains(record, []byte("secret")) {
		t.Errorf("the emptied bucket's record is %s, %v", record, err)
	}
	s.asService(http.MethodDelete, "/storage/v1/bucket/stock", nil).Expect(t, 200)
	s.makeBucket("stock", true)
	s.as("", http.MethodGet, route, nil).Expect(t, 404)
	if recordFiles() != nil {
		t.Errorf("left behind: %v", recordFiles())
	}
}

// drawnOverview is the part of an overview's answer that the tests read.
type drawnOverview struct {
	URL, Key, Alt  string
	Version, Bytes int
	Stale          bool
	Displayed      []any
	Warnings       []string
	Positions      []struct{ X, Y, Width, Height int }
}
