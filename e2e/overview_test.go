package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestOverviewIsDrawnAgainFromItsKeptDescription(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := startSecured(t, dir, "buckets: {stock: {write: authenticated}}")
	s.makeBucket("stock", false)
	s.upload("stock/a.png", flat(t, testimg.Red))
	const route = "/api/overviews/stock/box"
	put := func(body object, version, objects int) (a drawnOverview) {
		t.Helper()
		s.asService(http.MethodPut, route, body).Expect(t, 200).JSON(t, &a)
		if a.Version != version || len(a.Positions) != objects {
			t.Fatalf("%v gives %+v", body, a)
		}
		return a
	}
	put(object{"style": "detailed", "objects": []object{{"id": "a", "image": "a.png"}}}, 1, 1)
	put(object{}, 1, 1)
	s.upload("stock/a.png", flat(t, testimg.Blue))
	refreshed := service.Send(t, http.MethodGet, put(object{}, 2, 1).URL, nil).Image(t)
	if testimg.ExpectPixel(t, refreshed, 320, 200, testimg.Blue); refreshed.Rect.Dx() != 640 {
		t.Error("it has lost its style")
	}
	put(object{"force": true}, 3, 1)
	s.as(bearer(alice), http.MethodPut, route, object{}).Expect(t, 403)

	stopOn(t, os.RemoveAll(filepath.Join(dir, "refract-system/overview-descriptions")))
	s.asService(http.MethodPut, route, object{"force": true}).ExpectError(t, 409, "send it whole")
	put(object{"objects": []object{}}, 4, 0)
	expectMentions(t, string(s.asService(http.MethodPut, route+"-new", object{}).Body), "drawn empty")
}

func TestOverviewsOfOwnersAndOrganisations(t *testing.T) {
	t.Parallel()
	s := startSecured(t, t.TempDir(), `buckets:
  homes: {read: owner, write: owner, delete: owner}
  teams: {read: org, write: "org:admin"}`)
	for bucket, folder := range map[string]string{"homes": "alice/", "teams": "acme/"} {
		s.makeBucket(bucket, false)
		s.upload(bucket+"/"+folder+"a.png", flat(t, testimg.Red))
		route := "/api/overviews/" + bucket + "/"
		var drawn drawnOverview
		description := object{"objects": []object{{"id": "a", "image": folder + "a.png"}}}
		s.as(bearer(alice), http.MethodPut, route+"box", description).Expect(t, 200).JSON(t, &drawn)
		if !strings.HasPrefix(drawn.Key, folder+"overviews/containers/box/") {
			t.Errorf("it is at %s", drawn.Key)
		}
		testimg.ExpectPixel(t, service.Send(t, http.MethodGet, drawn.URL, nil).Image(t), 240, 140, testimg.Red)
		s.as(bearer(alice), http.MethodGet, route+"box", nil).Expect(t, 200)
		s.asService(http.MethodGet, route+folder+"box", nil).Expect(t, 200)
		s.asService(http.MethodGet, route+"box", nil).Expect(t, 404)
		s.as(bearer(outsider), http.MethodGet, route+"box", nil).Expect(t, 404)
		for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodDelete} {
			s.as(bearer(outsider), method, route+folder+"box", description).Expect(t, 403)
		}
	}
	s.upload("homes/bob/private.png", flat(t, testimg.Blue))
	peek := object{"objects": []object{{"id": "a", "image": "bob/private.png"}}}
	s.as(bearer(alice), http.MethodPut, "/api/overviews/homes/peek", peek).Expect(t, 200)
	for range 2 {
		refreshed := s.asService(http.MethodPut, "/api/overviews/homes/alice/peek", object{"force": true})
		expectMentions(t, string(refreshed.Expect(t, 200).Body), "cannot be read, so its name is shown")
	}
	s.as(bearer(colleague), http.MethodGet, "/api/overviews/teams/box", nil).Expect(t, 200)
	s.as(bearer(colleague), http.MethodPut, "/api/overviews/teams/box", object{}).Expect(t, 403)
	s.as(bearer(alice), http.MethodDelete, "/api/overviews/homes/box", nil).Expect(t, 200)
}

func TestCharactersThatNoFontHasAreNamed(t *testing.T) {
	t.Parallel()
	const config = `watermarks: {mark: {text: "Mine \U0010fff0"}}`
	dir := catFolder(t)
	s := startSecured(t, dir, config)
	marked := s.asService(http.MethodGet, "/img/photos/cat.jpg?w=200&watermark=mark", nil)
	expectMentions(t, marked.Header.Get("Refract-Warning"), "no installed font", "watermark")
	flags := secured(t, config, "--origin", dir, "--cache-dir", t.TempDir())
	output, _ := run(t, nil, append([]string{"doctor"}, flags...)...)
	expectMentions(t, output, `no installed font has the letters "\U0010fff0" of the watermark mark`)
}
