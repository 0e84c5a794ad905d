package e2e

import (
	"fmt"
	"image/color"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const ownedHomes = `buckets:
  homes: {read: owner, list: owner, write: owner, delete: owner}
  index: {list: authenticated}`

var anotherUser = user{role: "authenticated", subject: "bob"}

type shareRecord struct {
	Slug, URL string
	Views     int
}

type albumRecord struct {
	ID, Title, Visibility string
	Revision              int
	Images                []struct{ Key string }
	Cover                 struct{ Key string }
	Share                 shareRecord
}

func (a albumRecord) String() string { return fmt.Sprint(a.Title, " ", a.Images, " ", a.Cover) }

// startLibrary gives alice a red, a green and a blue image, and bob a yellow one.
func startLibrary(t *testing.T, origin string) *server {
	s := startSecured(t, origin, ownedHomes)
	s.makeBucket("homes", false)
	s.upload("homes/alice/r", flat(t, testimg.Red))
	s.upload("homes/alice/g", flat(t, testimg.Green))
	s.upload("homes/alice/b", flat(t, testimg.Blue))
	s.upload("homes/bob/y", flat(t, testimg.Yellow))
	return s
}

func inHomes(key string) object { return object{"bucket": "homes", "key": key} }

func ofAlice(names ...string) (refs []object) {
	for _, name := range names {
		refs = append(refs, inHomes("alice/"+name))
	}
	return refs
}

func (s *server) album(method, id string, body any) (a albumRecord) {
	s.t.Helper()
	s.as(bearer(alice), method, strings.TrimSuffix("/api/albums/"+id, "/"), body).Expect(s.t, 200).JSON(s.t, &a)
	return a
}

func (s *server) expectAlbum(id, want string) {
	s.t.Helper()
	if got := s.album(http.MethodGet, id, nil).String(); got != want {
		s.t.Errorf("the album is %s, want %s", got, want)
	}
}

func (s *server) share(key string) (link shareRecord) {
	s.t.Helper()
	s.as(bearer(alice), http.MethodPost, "/api/shares", inHomes(key)).Expect(s.t, 200).JSON(s.t, &link)
	return link
}

func (s *server) visit(path string) service.Response {
	s.t.Helper()
	return s.as("", http.MethodGet, strings.TrimPrefix(path, s.url), nil)
}

var imageOnPage = regexp.MustCompile(`<img src="\.\.([^"]+)"`)

// expectPage checks the top-left quarter of each image of a shared page, and returns their paths.
func (s *server) expectPage(path string, colours ...color.NRGBA) (paths []string) {
	s.t.Helper()
	var seen []color.NRGBA
	for _, found := range imageOnPage.FindAllStringSubmatch(string(s.visit(path).Expect(s.t, 200).Body), -1) {
		m := s.visit(found[1]).Image(s.t)
		paths = append(paths, found[1])
		seen = append(seen, m.NRGBAAt(m.Rect.Dx()/4, m.Rect.Dy()/4))
	}
	if !slices.Equal(seen, colours) {
		s.t.Fatalf("%s shows %v, want %v", path, seen, colours)
	}
	return paths
}

func (s *server) expectNotice(path string, status int, heading string) {
	s.t.Helper()
	page := s.visit(path).Expect(s.t, status, "Content-Type", "text/html; charset=utf-8", "Cache-Control", "no-store")
	expectMentions(s.t, string(page.Body), "<h1>"+heading+"</h1>")
}

func TestAlbumUpdateIsAtomic(t *testing.T) {
	t.Parallel()
	s := startLibrary(t, t.TempDir())
	id := s.album(http.MethodPost, "", object{"title": " Trip ", "add": ofAlice("r", "g", "r")}).ID
	s.expectAlbum(id, "Trip [{alice/r} {alice/g}] {alice/r}")
	s.album(http.MethodPatch, id, object{
		"revision": 1,
		"remove":   ofAlice("r"),
		"add":      ofAlice("b"),
		"order":    ofAlice("b"),
		"cover":    inHomes("alice/g"),
	})
	for status, invalid := range map[int][]object{
		400: {
			{"cover": inHomes("alice/g")},
			{"visibility": "open"},
			{"title": " "},
			{"title": "a\x00"},
			{"description": strings.Repeat("é", 2001)},
			{"order": "first"},
			{"add": ofAlice("../x")},
		},
		403: {{"add": []object{inHomes("alice/r"), inHomes("bob/y")}}, {"add": []object{inHomes("bob/absent")}}},
		404: {{"add": ofAlice("r", "absent")}},
		409: {{"revision": 1}},
	} {
		for _, change := range invalid {
			change["remove"] = ofAlice("g")
			s.as(bearer(alice), http.MethodPatch, "/api/albums/"+id, change).ExpectError(t, status, "")
		}
	}
	for _, method := range []string{http.MethodGet, http.MethodPatch, http.MethodDelete} {
		s.as(bearer(anotherUser), method, "/api/albums/"+id, nil).Expect(t, 404)
		s.as("", method, "/api/albums/"+id, nil).Expect(t, 401)
	}
	s.as(bearer(user{role: "anon"}), http.MethodPost, "/api/albums", object{"title": "x"}).Expect(t, 403)
	s.expectAlbum(id, "Trip [{alice/b} {alice/g}] {alice/g}")
	expectMentions(t, string(s.as(bearer(alice), http.MethodGet, "/api/albums", nil).Body), id, `"image_count":2`)
	expectMentions(t, string(s.as(bearer(anotherUser), http.MethodGet, "/api/albums", nil).Body), `"albums":[]`)
}

func TestTwoNodesLoseNoAlbumUpdate(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		const writers = 12
		nodes := []*server{startLibrary(t, origin), startSecured(t, origin, ownedHomes)}
		id := nodes[0].album(http.MethodPost, "", object{"title": "Both"}).ID
		for i := range writers {
			nodes[0].upload(fmt.Sprint("homes/alice/", i), flat(t, testimg.Red))
		}
		var group sync.WaitGroup
		for i := range writers {
			group.Go(func() {
				const layout = `{"visibility": "public", "add": [{"bucket": "homes", "key": "alice/%d"}]}`
				change := fmt.Appendf(nil, layout, i)
				address := nodes[i%2].url + "/api/albums/" + id
				authorization := "Bearer " + bearer(alice)
				r, err := service.Try(t.Context(), http.MethodPatch, address, change, "Authorization", authorization)
				if r.Status != 200 {
					t.Errorf("got %d %s, %v", r.Status, r.Body, err)
				}
			})
		}
		group.Wait()
		a := nodes[1].album(http.MethodGet, id, nil)
		if len(a.Images) != writers || a.Revision != 1+writers {
			t.Errorf("got %v at revision %d", a, a.Revision)
		}
		nodes[1].visit(a.Share.URL).Expect(t, 200)
		nodes[0].as(bearer(alice), http.MethodDelete, "/api/shares/"+a.Share.Slug, nil).Expect(t, 200)
		service.Eventually(t, "the other node honours it", func() bool {
			return nodes[1].visit(a.Share.URL).Status == 404
		})
	})
}

func TestMoveAndDeleteBreakNoAlbumOrLink(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) {
		s := startLibrary(t, origin)
		s.as(bearer(alice), http.MethodPatch, "/api/images/homes/alice/g", object{"title": "Lawn"}).Expect(t, 200)
		link := s.share("alice/g")
		a := s.album(http.MethodPost, "", object{
			"title":      "A",
			"visibility": "public",
			"add":        ofAlice("r", "g", "b"),
			"cover":      inHomes("alice/g"),
		})
		move := object{"bucketId": "homes", "sourceKey": "alice/g", "destinationKey": "alice/m"}
		s.as(bearer(alice), http.MethodPost, "/storage/v1/object/move", move).Expect(t, 200)
		s.expectAlbum(a.ID, "A [{alice/r} {alice/m} {alice/b}] {alice/m}")
		s.expectPage(link.URL, testimg.Green)
		s.expectPage(a.Share.URL, testimg.Red, testimg.Green, testimg.Blue)
		moved := s.as(bearer(alice), http.MethodGet, "/api/images/homes/alice/m", nil)
		expectMentions(t, string(moved.Body), `"title":"Lawn"`, link.Slug)

		s.as(bearer(alice), http.MethodDelete, "/storage/v1/object/homes/alice/m", nil).Expect(t, 200)
		s.upload("homes/alice/m", flat(t, testimg.Yellow))
		s.expectAlbum(a.ID, "A [{alice/r} {alice/b}] {alice/r}")
		s.expectNotice(link.URL, 404, "Nothing here")
		s.expectPage(a.Share.URL, testimg.Red, testimg.Blue)

		if filepath.IsAbs(origin) {
			_ = os.Remove(filepath.Join(origin, "homes/alice/r"))
			s.expectAlbum(a.ID, "A [{alice/b}] {alice/b}")
		}
	})
}

func TestCaptionsAndSearch(t *testing.T) {
	t.Parallel()
	s := startLibrary(t, t.TempDir())
	s.makeBucket("index", false)
	s.upload("index/x", flat(t, testimg.Red))
	s.upload("homes/alice/cafe%CC%81", flat(t, testimg.Red))
	for _, name := range []string{"homes/alice/r", "homes/bob/y", "index/x"} {
		s.asService(http.MethodPatch, "/api/images/"+name, object{"title": "Café table"}).Expect(t, 200)
	}
	for target, want := range map[string]string{
		"homes?search=CAF%C3%89": "[{alice/cafe\u0301 } {alice/r Café table}]",
		"index?search=table":     "[]",
		"index":                  "[{x }]",
	} {
		var found struct{ Images []struct{ Key, Title string } }
		s.as(bearer(alice), http.MethodGet, "/api/images/"+target, nil).Expect(t, 200).JSON(t, &found)
		if fmt.Sprint(found.Images) != want {
			t.Errorf("%s finds %v, want %s", target, found.Images, want)
		}
	}
	s.as(bearer(alice), http.MethodPatch, "/api/images/homes/bob/y", object{"title": "x"}).Expect(t, 403)
	s.as(bearer(alice), http.MethodGet, "/api/images/homes/bob/y", nil).Expect(t, 403)
	for _, crop := range []string{"blur=5", "crop=1,2", "crop=5000,5000,10,10"} {
		response := s.as(bearer(alice), http.MethodPatch, "/api/images/homes/alice/r", object{"crop": crop})
		response.ExpectError(t, 400, "crop")
	}
}
