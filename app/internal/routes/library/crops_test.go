package library

import (
	"fmt"
	"image/color"
	"testing"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/sitetest"
	testimage "github.com/refract/refract/internal/testkit/testimg"
)

var ann = auth.Principal{Subject: "ann"}

const widePath = "/photos/ann/wide.png"

// newSite has one image of 400×100, whose left quarter is red and whose rest is blue.
func newSite(t *testing.T) *sitetest.Site {
	site := sitetest.New(t, "buckets: {photos: {read: owner, write: owner}}", Group{})
	site.Put(widePath, testimage.PNG(t, testimage.Draw(400, 100, func(x, _ int) color.NRGBA {
		if x < 100 {
			return testimage.Red
		}
		return testimage.Blue
	})))
	return site
}

func TestSavedCropKeepsItsFocus(t *testing.T) {
	site := newSite(t)
	for _, c := range []struct{ field, given, want string }{
		{"crop", "focus=0.05,0.5", "focus=0.05,0.5"},
		{"crop", "gravity=west", "focus=0,0.5"},
		{"crop", "gravity=smart", "gravity=smart"},
		{"crop", "focus=0.5,0.5", "format=auto"},
		{"crop", "focus=0.05,0.5&flip=v", "flip=v&focus=0.05,0.5"},
		{"crop", "focus=0.05,0.5&crop=square", "crop=square&focus=0.05,0.5"},
		{"crop", "focus=0.05,0.5&zoom=3", "focus=0.05,0.5&zoom=3"},
		{"crop", "focus=0.05,0.5&zoom=1", "focus=0.05,0.5"},
		{"transform", "flip=v&blur=2&focus=0.05,0.5", "flip=v&focus=0.05,0.5"},
	} {
		var answered, stored caption
		site.JSON(ann, "PATCH", "/api/images"+widePath, fmt.Sprintf("{%q: %q}", c.field, c.given), &answered)
		site.JSON(ann, "GET", "/api/images"+widePath, "", &stored)
		if answered.Crop != c.want || stored.Crop != c.want {
			t.Errorf("%s gave %q, and then %q; want %q", c.given, answered.Crop, stored.Crop, c.want)
		}
	}
}

func TestSavedFocusDecidesWhereABoxIsCut(t *testing.T) {
	site := newSite(t)
	expectRedSquare := func(query string) {
		t.Helper()
		file := site.OK(ann, "GET", "/img"+widePath+"?"+query+"&height=300&enlarge=true&format=png", "")
		red := testimage.Red
		testimage.Expect(t, testimage.Decode(t, file), 300, 300, red, red, red, red)
	}
	var saved caption
	site.JSON(ann, "PATCH", "/api/images"+widePath, `{"crop": "focus=0.05,0.5"}`, &saved)
	expectRedSquare(saved.Crop + "&width=300")

	var shown struct{ Cropped croppedPreview }
	site.OK(ann, "PATCH", "/api/images"+widePath, `{"crop": "crop=0,0,300,100&focus=0.05,0.5"}`)
	site.JSON(ann, "GET", "/api/previews"+widePath, "", &shown)
	expectRedSquare(shown.Cropped.Queries[400])
}

func TestShareShowsTheWholeImageIfOnlyAFocusIsSaved(t *testing.T) {
	site := newSite(t)
	site.OK(ann, "PATCH", "/api/images"+widePath, `{"crop": "focus=0.05,0.5"}`)
	var link shareAnswer
	site.JSON(ann, "POST", "/api/shares", `{"bucket": "photos", "key": "ann/wide.png"}`, &link)
	var embedded struct{ URL string }
	site.JSON(auth.Principal{}, "GET", "/oembed?url="+link.URL, "", &embedded)
	size := testimage.Decode(t, site.OK(auth.Principal{}, "GET", embedded.URL, "")).Bounds().Size()
	if size.X != 400 || size.Y != 100 {
		t.Errorf("the share shows %v", size)
	}
}
