package library

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/state/records"
)

// refs names an image by each letter.
func refs(letters string) (images []ref) {
	for _, letter := range letters {
		images = append(images, ref{"b", string(letter)})
	}
	return images
}

func one(letter string) *ref { return &ref{"b", letter} }

func newAlbum() *album {
	return &album{Title: "Trip", Visibility: private, Images: refs("abc"), Cover: one("b"), Revision: 3}
}

// keysOf gives an album's images in order, with its cover as a capital.
func keysOf(a *album) (letters string) {
	for _, r := range a.Images {
		if a.Cover != nil && *a.Cover == r {
			r.Key = strings.ToUpper(r.Key)
		}
		letters += r.Key
	}
	return letters
}

func TestChangesToAnAlbumsImages(t *testing.T) {
	for _, c := range []struct {
		change albumChange
		want   string
	}{
		{albumChange{Revision: new(3)}, "aBc"},
		{albumChange{Add: refs("dad")}, "aBcd"},
		{albumChange{Remove: refs("bz")}, "ac"},
		{albumChange{Remove: refs("a"), Add: refs("a")}, "Bca"},
		{albumChange{Order: refs("cba")}, "cBa"},
		{albumChange{Order: refs("zc")}, "caB"},
		{albumChange{Add: refs("d"), Order: refs("d"), Cover: one("d")}, "Dabc"},
	} {
		a := newAlbum()
		if err := c.change.applyTo(a); err != nil || keysOf(a) != c.want {
			t.Errorf("got %s, %v; want %s", keysOf(a), err, c.want)
		}
	}
}

func TestAnAlbumsTextsAreCleaned(t *testing.T) {
	a := newAlbum()
	err := albumChange{Title: new(" Rome "), Visibility: new("Public\n")}.applyTo(a)
	if err != nil || a.Title != "Rome" || a.Visibility != public {
		t.Errorf("got %+v, %v", a, err)
	}
}

func TestAnAlbumsLimits(t *testing.T) {
	text := func(length int) *string { return new(strings.Repeat("é", length)) }
	var many []ref
	for i := range 998 {
		many = append(many, *one(strconv.Itoa(i)))
	}
	for i, c := range []struct {
		change  albumChange
		refusal string
	}{
		{albumChange{Title: text(200), Description: text(2000), Add: many[:997]}, ""},
		{albumChange{Title: text(201)}, "title can have at most 200 characters"},
		{albumChange{Description: text(2001)}, "description can have at most 2000 characters"},
		{albumChange{Add: many}, "an album holds at most 1000 images"},
		{albumChange{Title: new(" ")}, "an album needs a title"},
		{albumChange{Visibility: new("unlisted")}, "visibility must be private or public"},
		{albumChange{Cover: one("z")}, "the cover must be one of the album's images"},
		{albumChange{Revision: new(2)}, "the album has changed; it is now at revision 3"},
	} {
		if got := messageOf(c.change.applyTo(newAlbum())); got != c.refusal {
			t.Errorf("change %d gave %q, want %q", i, got, c.refusal)
		}
	}
}

func TestAnAlbumFollowsMovesAndDeletions(t *testing.T) {
	for _, c := range []struct {
		old         string
		replacement *ref
		want        string
	}{
		{"a", one("z"), "zBc"},
		{"b", one("z"), "aZc"},
		{"b", one("c"), "aC"},
		{"b", nil, "ac"},
	} {
		a := newAlbum()
		err := a.remap(keyRemapping{*one(c.old): c.replacement})
		if err != nil || keysOf(a) != c.want || a.Revision != 4 {
			t.Errorf("got %s at revision %d, %v; want %s", keysOf(a), a.Revision, err, c.want)
		}
	}
	if err := newAlbum().remap(keyRemapping{*one("z"): nil}); !errors.Is(err, records.ErrUnchanged) {
		t.Errorf("an image of another album gave %v", err)
	}
}

func TestTheFirstImageIsTheDefaultCover(t *testing.T) {
	for images, want := range map[string]string{"abc": "aBc", "ca": "Ca", "": ""} {
		a := newAlbum()
		a.Images = refs(images)
		*a = a.keeping(func(ref) bool { return true })
		if keysOf(a) != want || (a.Cover == nil) != (want == "") {
			t.Errorf("%q gave %q with the cover %v", images, keysOf(a), a.Cover)
		}
	}
}
