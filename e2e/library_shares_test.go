package e2e

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestShareShowsOnlyWhatItsMakerMayRead(t *testing.T) {
	t.Parallel()
	s := startLibrary(t, t.TempDir())
	s.as(bearer(alice), http.MethodPost, "/api/shares", inHomes("bob/y")).Expect(t, 403)
	link := s.share("alice/r")
	a := s.album(http.MethodPost, "", object{"title": "Mine", "visibility": "public", "add": ofAlice("r", "g")})
	addBobs := object{"add": []object{inHomes("bob/y")}, "cover": inHomes("bob/y")}
	s.asService(http.MethodPatch, "/api/albums/"+a.ID, addBobs).Expect(t, 200)
	images := s.expectPage(a.Share.URL, testimg.Red, testimg.Green)
	s.visit(strings.Replace(images[1], "/a/"+a.Share.Slug, "/i/"+link.Slug, 1)).Expect(t, 404)
	s.visit(strings.Replace(images[0], "w=320", "w=321", 1)).Expect(t, 404)

	s.Kill()
	s.parameters = append(s.parameters, "--config", service.WriteFile(t, t.TempDir(), "closed.yaml", nil))
	s.restart()
	s.expectNotice("/i/"+link.Slug, 403, "This is private")
	s.expectPage("/a/" + a.Share.Slug)
	s.visit(images[0]).Expect(t, 404)
}

func TestRevokedAndPrivatePages(t *testing.T) {
	t.Parallel()
	s := startLibrary(t, t.TempDir())
	link := s.share("alice/r")
	a := s.album(http.MethodPost, "", object{"title": "Mine", "visibility": "public", "add": ofAlice("g")})
	single := s.expectPage(link.URL, testimg.Red)[0]
	inAlbum := s.expectPage(a.Share.URL, testimg.Green)[0]
	s.visit(link.URL+"/").Expect(t, 302, "Location", "../"+link.Slug)
	for _, path := range []string{"/i/", "/i/short", "/a/AAAAAAAA", "/a/" + link.Slug} {
		s.expectNotice(path, 404, "Nothing here")
	}
	s.album(http.MethodPatch, a.ID, object{"visibility": "Private"})
	s.expectNotice(a.Share.URL, 403, "This is private")
	s.visit(inAlbum).Expect(t, 403)
	s.visit("/oembed?url="+a.Share.URL).Expect(t, 401)
	s.album(http.MethodPatch, a.ID, object{"visibility": "public"})
	s.expectPage(a.Share.URL, testimg.Green)

	for path, link := range map[string]shareRecord{single: link, inAlbum: a.Share} {
		s.as(bearer(anotherUser), http.MethodDelete, "/api/shares/"+link.Slug, nil).Expect(t, 404)
		s.as(bearer(alice), http.MethodDelete, "/api/shares/"+link.Slug, nil).Expect(t, 200)
		s.expectNotice(link.URL, 404, "Nothing here")
		s.visit(path).Expect(t, 404)
	}
	again := s.album(http.MethodPatch, a.ID, object{"visibility": "public"}).Share
	s.expectPage(again.URL, testimg.Green)
	s.visit(a.Share.URL).Expect(t, 404)
	s.album(http.MethodDelete, a.ID, nil)
	s.visit(again.URL).Expect(t, 404)

	s.upload("homes/alice/notes", []byte("text"))
	s.as(bearer(alice), http.MethodPost, "/api/shares", inHomes("alice/notes")).Expect(t, 415)
}

func TestViewsAreStoredInBatches(t *testing.T) {
	t.Parallel()
	const views = 40
	dir := t.TempDir()
	s := startLibrary(t, dir)
	link := s.share("alice/r")
	stored := func() string {
		paths, _ := filepath.Glob(filepath.Join(dir, "*", "shares", link.Slug+".json"))
		record, _ := os.ReadFile(strings.Join(paths, ""))
		return string(record)
	}
	s.expectPage(link.URL, testimg.Red)
	versions := map[string]bool{}
	for range views {
		s.as("", http.MethodPost, "/i/"+link.Slug+"/view", nil).Expect(t, 204)
		versions[stored()] = true
	}
	if len(versions) > views/4 {
		t.Errorf("%d views took %d writes", views, len(versions))
	}
	_ = s.Process.Process.Signal(syscall.SIGTERM)
	s.ExitCode(t)
	expectMentions(t, stored(), `"version":1`, `"views":40,`)
	s.restart()
	s.as("", http.MethodPost, "/i/"+link.Slug+"/view", nil).Expect(t, 204)
	expectMentions(t, string(s.as(bearer(alice), http.MethodGet, "/api/shares/"+link.Slug, nil).Body), `"views":41`)
}

func TestOpenGraphAndOEmbed(t *testing.T) {
	t.Parallel()
	const hostile = `"><script>alert('&')</script>`
	s := startLibrary(t, t.TempDir())
	s.upload("homes/alice/q", testimg.PNG(t, testimg.Quadrants(2000, 1000)))
	caption := object{"title": hostile, "alt": hostile + "!", "crop": "crop=500,0,1000,1000"}
	s.as(bearer(alice), http.MethodPatch, "/api/images/homes/alice/q", caption).Expect(t, 200)
	a := s.album(http.MethodPost, "", object{
		"title":       hostile,
		"description": hostile + "!",
		"visibility":  "public",
		"add":         ofAlice("q"),
	})
	openGraphTag := regexp.MustCompile(`<meta property="og:([^"]+)" content="([^"]*)">`)
	for kind, address := range map[string]string{"photo": s.share("alice/q").URL, "link": a.Share.URL} {
		page := string(s.visit(address).Expect(t, 200).Body)
		tags := map[string]string{}
		for _, tag := range openGraphTag.FindAllStringSubmatch(page, -1) {
			tags[tag[1]] = html.UnescapeString(tag[2])
		}
		textsKept := tags["title"] == hostile && tags["description"] == hostile+"!"
		if strings.Contains(page, "<script>") || !textsKept || tags["url"] != address || tags["image:width"] != "1000" {
			t.Errorf("got %v in %s", tags, page)
		}
		testimg.ExpectQuadrants(t, s.visit(tags["image"]).Image(t), 1000, 1000)

		var answer object
		discovered := "/oembed?url=" + url.QueryEscape(address)
		expectMentions(t, page, s.url+discovered)
		s.visit(discovered+"&maxheight=640").Expect(t, 200).JSON(t, &answer)
		prefix := map[string]string{"link": "thumbnail_"}[kind]
		bounded := answer[prefix+"width"] == 640.0 && answer[prefix+"height"] == 640.0
		if answer["type"] != kind || answer["title"] != hostile || !bounded {
			t.Fatalf("got %v", answer)
		}
		testimg.ExpectQuadrants(t, s.visit(fmt.Sprint(answer[prefix+"url"])).Image(t), 640, 640)
		s.visit(discovered+"&format=xml").Expect(t, 501)
	}
	s.visit("/oembed").Expect(t, 400)
	s.visit("/oembed?url="+s.url+"/i/AAAAAAAA").Expect(t, 404)
}

func TestShareKeepsTheWatermarkAndOutlastsAStaleCrop(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, map[string][]byte{
		"assets/logo.png": flat(t, testimg.Green),
		"forced/a":        testimg.PNG(t, testimg.Flat(900, 900, testimg.Blue)),
	})
	s := startSecured(t, dir, fmt.Sprintf(marks, 1))
	s.asService(http.MethodPatch, "/api/images/forced/a", object{"crop": "crop=500,500,300,300"}).Expect(t, 200)
	var link shareRecord
	s.asService(http.MethodPost, "/api/shares", object{"bucket": "forced", "key": "a"}).Expect(t, 200).JSON(t, &link)
	g, b, r := testimg.Green, testimg.Blue, testimg.Red
	testimg.Expect(t, s.visit(s.expectPage(link.URL, g)[0]).Image(t), 300, 300, g, b, b, b)
	s.upload("forced/a", testimg.PNG(t, testimg.Flat(200, 200, r)))
	testimg.Expect(t, s.visit(s.expectPage(link.URL, g)[0]).Image(t), 200, 200, g, r, r, r)
}
