package e2e

import (
	"bytes"
	endian "encoding/binary"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

const gpsDatum = "WGS-84 OF A PRIVATE PLACE"

// withGPS adds an EXIF segment with a latitude, and a datum that is easy to search for.
func withGPS(jpeg []byte) []byte {
	const gpsAt, latitudeAt, datumAt = 26, 68, 92
	type entry struct {
		Tag, Type    uint16
		Count, Value uint32
	}
	exif := []byte("Exif\x00\x00MM\x00\x2a\x00\x00\x00\x08")
	for _, part := range []any{
		uint16(1), entry{0x8825, 4, 1, gpsAt}, uint32(0),
		uint16(3), entry{1, 2, 2, 'N' << 24}, entry{2, 5, 3, latitudeAt},
		entry{18, 2, uint32(len(gpsDatum) + 1), datumAt}, uint32(0),
		[]uint32{48, 1, 51, 1, 30, 1}, []byte(gpsDatum + "\x00"),
	} {
		exif, _ = endian.Append(exif, endian.BigEndian, part)
	}
	marker := endian.BigEndian.AppendUint16([]byte{0xff, 0xe1}, uint16(len(exif)+2))
	return slices.Concat(jpeg[:2], marker, exif, jpeg[2:])
}

func TestSharedImagesAndDownloadsHaveNoGPSPosition(t *testing.T) {
	t.Parallel()
	s := startLibrary(t, t.TempDir())
	// It is smaller than the widths asked for, so that the original could be served instead of a render.
	s.upload("homes/alice/home.jpg", withGPS(testimg.JPEG(t, testimg.Quadrants(300, 200))))
	s.asService(http.MethodPatch, "/api/images/homes/alice/home.jpg", object{"title": `My "home"/1`}).Expect(t, 200)
	a := s.album(http.MethodPost, "", object{"title": "Home", "visibility": "public", "add": ofAlice("home.jpg")})
	for _, address := range []string{s.share("alice/home.jpg").URL, a.Share.URL} {
		page := string(s.visit(address).Expect(t, 200).Body)
		path, _, _ := strings.Cut(imageOnPage.FindStringSubmatch(page)[1], "?")
		for _, query := range []string{"?w=320", "?w=1920", "?w=1920&download"} {
			for _, accept := range []string{"*/*", "image/webp"} {
				body := s.as("", http.MethodGet, path+query, nil, "Accept", accept).Expect(t, 200).Body
				if bytes.Contains(body, []byte(gpsDatum)) || bytes.Contains(body, []byte("Exif\x00")) {
					t.Errorf("%s for %s has the position", query, accept)
				}
			}
		}
		download := s.as("", http.MethodGet, path+"?w=1920&download", nil, "Accept", "image/webp")
		download.Expect(t, 200, "Content-Type", "image/jpeg")
		expectMentions(t, download.Header.Get("Content-Disposition"), "attachment", "My-home-1.jpg")
		testimg.ExpectQuadrants(t, download.Image(t), 300, 200)
		s.visit(path).Expect(t, 404)
		s.visit(path+"?download").Expect(t, 404)
	}
}

func TestAlbumPageReadsOnlyItsOwnImages(t *testing.T) {
	t.Parallel()
	s := startLibrary(t, t.TempDir())
	var names []string
	for i := range 62 {
		names = append(names, fmt.Sprint("many", i))
		s.upload("homes/alice/"+names[i], testimg.PNG(t, testimg.Flat(20+i, 40, testimg.Red)))
	}
	s.upload("homes/alice/many61", []byte("no longer a picture"))
	a := s.album(http.MethodPost, "", object{"title": "Many", "visibility": "public", "add": ofAlice(names...)})
	before := s.metric("refract_renders_total")
	page := string(s.visit(a.Share.URL+"?page=3").Expect(t, 200).Body)
	expectMentions(t, page, "Page 3 of 3", "62 pictures", "shape-200", "This picture cannot be shown")
	if renders := s.metric("refract_renders_total") - before; renders < 1 || renders > 3 {
		t.Errorf("two pictures and a cover took %v renders", renders)
	}
	s.expectPage(a.Share.URL+"?page=3", testimg.Red)
	s.expectNotice(a.Share.URL+"?page=4", 404, "Nothing here")
}

func TestSharedPagesInChromium(t *testing.T) {
	t.Parallel()
	startSecured(t, t.TempDir(), "").runNode("shared-pages.test.js")
}
