package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

func TestSavedTransformGivesItsCropToPreviews(t *testing.T) {
	t.Parallel()
	s := startSecured(t, t.TempDir(), ownedHomes)
	s.makeBucket("homes", false)
	s.upload("homes/alice/a.png", testimg.PNG(t, testimg.Quadrants(900, 600)))
	const image, preview = "/api/images/homes/alice/a.png", "/api/previews/homes/alice/a.png"
	const whole = "crop=0,0,450,300&blur=2&format=png"
	for _, c := range []struct {
		change          object
		crop, transform string
		croppedWidth    int
	}{
		{object{"transform": whole}, "crop=0,0,450,300", whole, 450},
		{object{"title": "Only this"}, "crop=0,0,450,300", whole, 450},
		{object{"crop": "crop=square"}, "crop=square", "", 600},
		{object{"transform": "preset=large"}, "", "preset=large", 0},
		{object{"transform": "orient=6&crop=0,0,70,90"}, "orient=6&crop=0,0,70,90", "orient=6&crop=0,0,70,90", 70},
		{object{"transform": "v=2"}, "", "", 0},
		{object{"transform": ""}, "", "", 0},
	} {
		var saved struct{ Crop, Transform string }
		var shown struct {
			Width   int
			Cropped struct{ Width int }
		}
		s.as(bearer(alice), http.MethodPatch, image, c.change).Expect(t, 200).JSON(t, &saved)
		s.as(bearer(alice), http.MethodGet, preview, nil).Expect(t, 200).JSON(t, &shown)
		isSavedRight := saved.Crop == c.crop && saved.Transform == c.transform
		if !isSavedRight || shown.Width != 900 || shown.Cropped.Width != c.croppedWidth {
			t.Errorf("%v gives %+v and %+v", c.change, saved, shown)
		}
	}
	for mention, change := range map[string]object{
		"not both":   {"crop": "", "transform": ""},
		"width":      {"transform": "width=wide"},
		"crop":       {"transform": "crop=5000,5000,9,9"},
		"characters": {"transform": strings.Repeat("a=1&", 5000)},
	} {
		s.as(bearer(alice), http.MethodPatch, image, change).ExpectError(t, 400, mention)
	}
	s.as(bearer(anotherUser), http.MethodGet, preview, nil).Expect(t, 403)
	s.as(bearer(anotherUser), http.MethodGet, "/api/previews/homes/alice/absent", nil).Expect(t, 403)
	s.visit(preview).Expect(t, 401)
	wordy := "/api/images/homes?search=" + strings.Repeat("a+", 500)
	s.asService(http.MethodGet, wordy, nil).ExpectError(t, 400, "50 words")
}

func TestShareShowsNothingThatATrimmedCropLeavesOut(t *testing.T) {
	t.Parallel()
	s := startSecured(t, t.TempDir(), "")
	s.makeBucket("photos", false)
	s.upload("photos/a.png", testimg.PNG(t, testimg.Quadrants(900, 600)))
	edit := object{"transform": "orient=3&trim=0&crop=0,0,400,200&blur=1"}
	s.asService(http.MethodPatch, "/api/images/photos/a.png", edit).Expect(t, 200)
	var share struct{ Slug string }
	s.asService(http.MethodPost, "/api/shares", object{"bucket": "photos", "key": "a.png"}).JSON(t, &share)
	page := s.visit("/i/"+share.Slug).Expect(t, 200)
	shown := s.visit(imageOnPage.FindStringSubmatch(string(page.Body))[1]).Image(t)
	if looks := appearanceOf(shown); looks != "400x200 yellow yellow yellow yellow" {
		t.Errorf("the page shows %s", looks)
	}
}
