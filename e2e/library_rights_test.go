package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/internal/testkit/seeded"
	"github.com/refract/refract/internal/testkit/testimg"
)

const teamsAndHomes = `buckets:
  homes: {read: owner, list: owner, write: owner, delete: owner}
  teams: {read: org, list: org, write: org, delete: org}`

// modelObject is an object, which keeps its identity under any name.
type modelObject struct {
	// name is "bucket/folder/file", and empty once it is deleted.
	name string
}

// modelShare is an album or an image's link, as the rule sees it.
type modelShare struct {
	id, url string
	maker   user
	objects []*modelObject
	public  bool
}

// rightsModel is the rule for who sees what, beside a server that must agree with it.
type rightsModel struct {
	*server
	users         []*user
	objects       []*modelObject
	albums, links []*modelShare
	// run keeps the names of one sequence from those of the others.
	run int
}

func mayRead(who user, it *modelObject) bool {
	return strings.HasPrefix(it.name, "homes/"+who.subject+"/") || strings.HasPrefix(it.name, "teams/"+who.org+"/")
}

func refTo(name string) object {
	bucket, key, _ := strings.Cut(name, "/")
	return object{"bucket": bucket, "key": key}
}

func choose[T any](t *rapid.T, among []T) T {
	if len(among) == 0 {
		t.Skip("there is none")
	}
	return among[rapid.IntRange(0, len(among)-1).Draw(t, "which")]
}

func (w *rightsModel) existing() []*modelObject {
	return slices.DeleteFunc(slices.Clone(w.objects), func(it *modelObject) bool { return it.name == "" })
}

// freeName has few to choose from, so that names come back.
func (w *rightsModel) freeName(t *rapid.T) string {
	folder := choose(t, []string{"homes/" + w.users[0].subject, "homes/" + w.users[1].subject, "teams/x", "teams/y"})
	name := fmt.Sprintf("%s/%d%s%d", folder, w.run, strings.ReplaceAll(folder, "/", "-"), choose(t, []int{1, 2}))
	if slices.ContainsFunc(w.objects, func(it *modelObject) bool { return it.name == name }) {
		t.Skip("the name is taken")
	}
	return name
}

func (w *rightsModel) expect(t *rapid.T, who user, allowed bool, method, path string, body, into any) {
	r := w.as(bearer(who), method, path, body)
	if (r.Status == 200) != allowed {
		t.Fatalf("%s %s %v by %v gave %d: %s", method, path, body, who, r.Status, r.Body)
	}
	if allowed && into != nil {
		r.JSON(w.t, into)
	}
}

func (w *rightsModel) objectActions() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"upload": func(t *rapid.T) {
			it := &modelObject{w.freeName(t)}
			w.upload(it.name, flat(w.t, testimg.Red))
			w.objects = append(w.objects, it)
		},
		"overwrite": func(t *rapid.T) { w.upload(choose(t, w.existing()).name, flat(w.t, testimg.Blue)) },
		"move": func(t *rapid.T) {
			it, name := choose(t, w.existing()), w.freeName(t)
			from, to := refTo(it.name), refTo(name)
			w.expect(t, serviceRole, true, http.MethodPost, "/storage/v1/object/move", object{
				"bucketId":          from["bucket"],
				"sourceKey":         from["key"],
				"destinationBucket": to["bucket"],
				"destinationKey":    to["key"],
			}, nil)
			it.name = name
		},
		"delete and use the name again": func(t *rapid.T) {
			it := choose(t, w.existing())
			bucket, key, _ := strings.Cut(it.name, "/")
			w.expect(t, serviceRole, true, http.MethodDelete, objects+bucket, object{"prefixes": []string{key}}, nil)
			if rapid.Bool().Draw(t, "again") {
				w.upload(it.name, flat(w.t, testimg.Green))
				w.objects = append(w.objects, &modelObject{it.name})
			}
			it.name = ""
		},
		"change organisation": func(t *rapid.T) { choose(t, w.users).org = choose(t, []string{"x", "y"}) },
	}
}

func (w *rightsModel) actions() map[string]func(*rapid.T) {
	all := w.objectActions()
	all[""] = w.check
	all["add to an album"] = func(t *rapid.T) {
		owner, it := choose(t, []int{0, 1}), choose(t, w.existing())
		who, a := *w.users[owner], w.albums[owner]
		w.expect(t, who, mayRead(who, it), http.MethodPatch, "/api/albums/"+a.id,
			object{"add": []object{refTo(it.name)}, "cover": refTo(it.name)}, nil)
		if mayRead(who, it) {
			a.maker = who
			if !slices.Contains(a.objects, it) {
				a.objects = append(a.objects, it)
			}
		}
	}
	all["publish or hide"] = func(t *rapid.T) {
		owner := choose(t, []int{0, 1})
		a := w.albums[owner]
		a.maker, a.public = *w.users[owner], !a.public
		var changed albumRecord
		body := object{"visibility": map[bool]string{true: "public", false: "private"}[a.public]}
		w.expect(t, a.maker, true, http.MethodPatch, "/api/albums/"+a.id, body, &changed)
		a.url = changed.Share.URL
	}
	all["share"] = func(t *rapid.T) {
		who, it := *choose(t, w.users), choose(t, w.existing())
		var link shareRecord
		if w.expect(t, who, mayRead(who, it), http.MethodPost, "/api/shares", refTo(it.name), &link); link.URL != "" {
			w.links = append(w.links, &modelShare{link.Slug, link.URL, who, []*modelObject{it}, true})
		}
	}
	all["revoke"] = func(t *rapid.T) {
		who, link := *choose(t, w.users), choose(t, w.links)
		it := link.objects[0]
		may := link.public && it.name != "" && (who.subject == link.maker.subject || mayRead(who, it))
		w.expect(t, who, may, http.MethodDelete, "/api/shares/"+link.id, nil, nil)
		link.public = link.public && !may
	}
	return all
}

var fileName = regexp.MustCompile(`\d+(homes|teams)-\w+`)

func filesIn(text []byte) []string {
	return slices.Compact(slices.Sorted(slices.Values(fileName.FindAllString(string(text), -1))))
}

func (l *modelShare) filesFor(who user) []string {
	var names []byte
	for _, it := range l.objects {
		if mayRead(who, it) {
			names = fmt.Appendln(names, it.name)
		}
	}
	return filesIn(names)
}

func (w *rightsModel) check(t *rapid.T) {
	for _, l := range slices.Concat(w.albums, w.links) {
		var want []string
		if l.public {
			want = l.filesFor(l.maker)
		}
		if got := filesIn(w.visit(l.url).Body); !slices.Equal(got, want) {
			t.Fatalf("%s shows %v, want %v", l.url, got, want)
		}
	}
	for owner, a := range w.albums {
		who := *w.users[owner]
		want := a.filesFor(who)
		if got := filesIn(w.as(bearer(who), http.MethodGet, "/api/albums/"+a.id, nil).Body); !slices.Equal(got, want) {
			t.Fatalf("%v finds %v in their album, want %v", who, got, want)
		}
		for _, route := range []string{"/api/albums", "/api/shares"} {
			for _, file := range filesIn(w.as(bearer(who), http.MethodGet, route, nil).Expect(w.t, 200).Body) {
				isReadable := func(it *modelObject) bool {
					return strings.HasSuffix(it.name, "/"+file) && mayRead(who, it)
				}
				if !slices.ContainsFunc(w.objects, isReadable) {
					t.Fatalf("%s tells %v of %s", route, who, file)
				}
			}
		}
	}
}

// Not parallel: seeded sets global flags.
func TestWhoSeesWhat(t *testing.T) {
	s := startSecured(t, t.TempDir(), teamsAndHomes)
	s.makeBucket("homes", false)
	s.makeBucket("teams", false)
	run := 0
	seeded.CheckN(t, 25, func(t *rapid.T) {
		run++
		w := &rightsModel{server: s, run: run}
		for _, name := range []string{"a", "b"} {
			who := user{role: "authenticated", subject: fmt.Sprint(name, run), org: "x"}
			var a albumRecord
			w.expect(t, who, true, http.MethodPost, "/api/albums", object{"title": "T", "visibility": "public"}, &a)
			w.users = append(w.users, &who)
			w.albums = append(w.albums, &modelShare{id: a.ID, url: a.Share.URL, maker: who, public: true})
		}
		t.Repeat(w.actions())
	})
}

func TestUploadInheritsNothingFromAnObjectThatVanished(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := startLibrary(t, dir)
	link := s.share("alice/r")
	a := s.album(http.MethodPost, "", object{"title": "Mine", "visibility": "public", "add": ofAlice("r", "g")})
	if err := os.Remove(filepath.Join(dir, "homes/alice/r")); err != nil {
		t.Fatal(err)
	}
	s.upload("homes/alice/r", flat(t, testimg.Yellow))
	s.expectPage(a.Share.URL, testimg.Green)
	s.visit(link.URL).Expect(t, 404)
}

func TestLinksCanBeListedAndRevokedTogether(t *testing.T) {
	t.Parallel()
	s := startSecured(t, t.TempDir(), teamsAndHomes)
	s.makeBucket("teams", false)
	s.upload("teams/acme/r", flat(t, testimg.Red))
	s.upload("teams/acme/g", flat(t, testimg.Green))
	colleague := user{role: "authenticated", subject: "carol", org: "acme"}
	var red, green shareRecord
	s.as(bearer(alice), http.MethodPost, "/api/shares", refTo("teams/acme/r")).JSON(t, &red)
	s.as(bearer(alice), http.MethodPost, "/api/shares", refTo("teams/acme/g")).JSON(t, &green)
	both := []object{refTo("teams/acme/r"), refTo("teams/acme/g")}
	a := s.album(http.MethodPost, "", object{"title": "Ours", "visibility": "public", "add": both})
	expectListed := func(who user, query string, want int) {
		t.Helper()
		var answer struct{ Shares []shareRecord }
		s.as(bearer(who), http.MethodGet, "/api/shares"+query, nil).Expect(t, 200).JSON(t, &answer)
		if len(answer.Shares) != want {
			t.Errorf("%v finds %v at %q, want %d", who, answer.Shares, query, want)
		}
	}
	const ofRed = "?bucket=teams&key=acme/r"
	expectListed(serviceRole, "", 3)
	expectListed(serviceRole, "?maker=carol", 0)
	expectListed(alice, "", 3)
	expectListed(colleague, "", 0)
	expectListed(colleague, ofRed, 1)
	s.as(bearer(anotherUser), http.MethodDelete, "/api/shares"+ofRed, nil).Expect(t, 403)
	for _, method := range []string{http.MethodGet, http.MethodDelete} {
		answer := s.as(bearer(colleague), method, "/api/shares"+ofRed, nil).Expect(t, 200)
		expectMentions(t, string(answer.Body), `"in_albums":1`)
	}
	s.visit(red.URL).Expect(t, 404)
	s.expectPage(a.Share.URL, testimg.Green)

	s.asService(http.MethodDelete, "/api/shares", nil).ExpectError(t, 400, "all=true")
	s.asService(http.MethodDelete, "/api/shares?all=true&makr=bob", nil).ExpectError(t, 400, "makr")
	s.as(bearer(colleague), http.MethodDelete, "/api/shares?all=true", nil).Expect(t, 200)
	s.expectPage(green.URL, testimg.Green)
	s.asService(http.MethodDelete, "/api/shares?all=true", nil).Expect(t, 200)
	s.visit(green.URL).Expect(t, 404)
	s.visit(a.Share.URL).Expect(t, 404)
}
