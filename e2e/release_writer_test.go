package e2e

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"image"
	"image/color/palette"
	"image/draw"
	"image/gif"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const (
	releaseURL = "https://img.example.com"
	// releaseLife is fifty years, in seconds.
	releaseLife = 50 * 365 * 24 * 60 * 60

	releaseConfig = `jwt-secret: ` + secret + `
public-url: ` + releaseURL + `
upload-url-life: 18250d
resumable-upload-life: 18250d
embed-url-life: 18250d
graphql-bucket: stock
graphql-introspection: true
buckets:
  homes: {read: owner, list: owner, write: owner, delete: owner}
  teams: {read: org, write: "org:admin"}
watermarks:
  logo: {image: photos/logo.png}
`

	storageRoot   = "/storage/v1"
	publicImage   = "photos/quadrants.png"
	animatedImage = "photos/noise.gif"
	framedImage   = "photos/framed.png"
	creditedImage = "photos/credited.jpg"
	privateImage  = "homes/owner/quadrants.png"
	spilledObject = "homes/owner/notes.txt"
	awkwardImage  = "photos/.hidden/caf%C3%A9%20%2B%231.png"
	shelfOverview = "/api/overviews/photos/shelf"
)

var (
	// A folder's version of a file holds its change time, which no copy keeps. A message is for people.
	unrepeatableFields = []string{"etag", "eTag", "stale", "message"}
	// These are new with each write.
	freshFields = []string{"updated_at", "last_accessed_at", "last_modified", "lastModified", "generated_at"}
)

// storedNames holds the names and URLs that the release made up while it stored.
type storedNames struct {
	album, privateAlbum                                 string
	imageSlug, albumSlug, revokedSlug, suspendedSlug    string
	signedImage, signedObject, signedRender, signedSlot string
	longAlbumSlug                                       string
	uploads                                             storedUploads
	inventory                                           storedInventory
}

// recordOrigin has the release write a folder origin, and notes what it then answers.
func recordOrigin(t *testing.T, r release) storedNames {
	config := service.WriteFile(t, r.dir, "origin.yaml", []byte(releaseConfig))
	mint := func(args ...string) string {
		output, status := run(t, nil, append(args, "--config", config, "--expires", "18250d")...)
		if status != 0 {
			t.Fatal(output)
		}
		return strings.TrimSpace(output)
	}
	tokens, err := json.MarshalIndent(map[string]string{
		"service":  mint("token", "--role", "service_role"),
		"owner":    mint("token", "--sub", "owner", "--org", "team", "--org-role", "admin"),
		"outsider": mint("token", "--sub", "outsider"),
		"member":   mint("token", "--sub", "member", "--org", "team"),
	}, "", "  ")
	stopOn(t, err)
	service.WriteFile(t, r.dir, "tokens.json", append(tokens, '\n'))

	// A file that was put there directly has no sidecar.
	origin := folderWith(t, map[string][]byte{
		"photos/logo.png":    flat(t, testimg.Blue),
		"photos/drawing.svg": []byte(drawing),
	})
	s := r.serve(t, origin)
	s.storeObjects()
	names := s.storeLibrary()
	names.longAlbumSlug = s.storeLongAlbum(origin)
	names.uploads = s.storeUploads()
	names.inventory = s.storeInventory()
	s.signURLs(&names)
	names.signedImage = strings.TrimPrefix(mint("sign", privateImage+"?width=32&flip=h"), releaseURL)
	s.stopCleanly()
	service.WriteFile(t, r.dir, "origin.tar.gz", packFolder(t, origin))

	s = r.serve(t, origin)
	stored := slices.Concat(
		s.note(true, unrepeatableFields, names.reads()),
		s.note(true, unrepeatableFields, s.imagesOf("/i/"+names.imageSlug, "/a/"+names.albumSlug)),
		s.note(true, unrepeatableFields, s.pageLinksOf(names)),
		s.note(true, unrepeatableFields, names.uploads.reads()),
		s.note(true, unrepeatableFields, names.inventory.reads()),
		s.note(false, unrepeatableFields, names.refusals(t)),
		s.note(false, unrepeatableFields, names.uploads.refusals()),
		s.note(false, unrepeatableFields, names.inventory.refusals()))
	writeRecords(t, r, "stored.jsonl", stored)
	varying := slices.Concat(unrepeatableFields, freshFields)
	changes := slices.Concat(names.changes(t), names.uploads.changes(), names.inventory.changes(t))
	// A later release may draw a new overview in another way.
	writeRecords(t, r, "changes.jsonl", s.note(true, append(varying, "bytes", "positions"), changes))
	s.stopCleanly()
	s.restart()
	// A rewritten object's version is random, and a finished upload's object is new.
	writeRecords(t, r, "changed.jsonl", slices.Concat(
		s.note(true, append(varying, "version"), names.readsAfterChanges()),
		s.note(true, append(varying, "version", "created_at"), names.uploads.readsAfterChanges()),
		s.note(true, varying, names.inventory.readsAfterChanges())))
	return names
}

// note fills in the answers. It checks their kind, so that a mistake in a request is not recorded as a promise.
func (s restored) note(succeeds bool, without []string, exchanges []exchange) []exchange {
	for i, e := range exchanges {
		answer := s.observe(e)
		if isSuccess(answer) != succeeds {
			s.t.Errorf("%s: got %v", e, answer)
		}
		dropFields(answer, without)
		exchanges[i].Answer = answer
	}
	return exchanges
}

// must sends a request that has to succeed, and returns the answer's fields.
func (s restored) must(e exchange) (fields object) {
	s.t.Helper()
	s.send(e).Expect(s.t, 200).JSON(s.t, &fields)
	return fields
}

func (s restored) storeObjects() {
	t := s.t
	for _, bucket := range []object{
		{"name": "homes"},
		{"name": "teams"},
		{"name": "vacant", "public": true},
		{"name": "icons", "public": true, "file_size_limit": 1000, "allowed_mime_types": []string{"image/png"}},
	} {
		s.must(sendAs("service", http.MethodPost, storageRoot+"/bucket", bucket))
	}
	s.must(sendAs("service", http.MethodPut, storageRoot+"/bucket/photos", object{"public": true}))

	put := func(who, name string, content []byte, metadata object) {
		text, err := json.Marshal(metadata)
		stopOn(t, err)
		s.as(s.tokens[who], http.MethodPost, storageRoot+"/object/"+name, content,
			"Content-Type", http.DetectContentType(content),
			"Cache-Control", "max-age=4321",
			"X-Robots-Tag", "noindex",
			"X-Metadata", base64.StdEncoding.EncodeToString(text)).Expect(t, 200)
	}
	quadrants := testimg.PNG(t, testimg.Quadrants(64, 48))
	put("service", publicImage, quadrants, object{"camera": "pinhole"})
	put("service", awkwardImage, flat(t, testimg.Green), object{})
	put("service", animatedImage, noisyAnimation(t), object{})
	put("service", framedImage, framedQuadrants(t), object{})
	put("service", creditedImage, creditedNoise(t), object{})
	put("service", "icons/dot", flat(t, testimg.Red), object{})
	put("owner", privateImage, quadrants, object{"place": "Café", "stars": 4, "tags": []string{"a", "b"}})
	put("owner", "teams/team/plan.png", flat(t, testimg.Yellow), object{})
	put("owner", "homes/owner/red.png", flat(t, testimg.Red), object{})
	put("owner", "homes/owner/green.png", flat(t, testimg.Green), object{})
	put("owner", spilledObject, []byte("Plain text.\n"), object{"long": strings.Repeat("0123456789", 200)})
}

func noisyAnimation(t *testing.T) []byte {
	animation := &gif.GIF{Delay: []int{10, 10}}
	for seed := range uint32(2) {
		noise := testimg.Noise(32, 32, seed+1)
		frame := image.NewPaletted(noise.Rect, palette.WebSafe)
		draw.Draw(frame, frame.Rect, noise, image.Point{}, draw.Src)
		animation.Image = append(animation.Image, frame)
	}
	var file bytes.Buffer
	stopOn(t, gif.EncodeAll(&file, animation))
	return file.Bytes()
}

func (s restored) storeLibrary() (n storedNames) {
	s.must(sendAs("owner", http.MethodPatch, "/api/images/"+privateImage, object{
		"title": "Right & <half>",
		"alt":   "Green above yellow",
		"crop":  "crop=32,0,32,48",
	}))
	s.must(sendAs("service", http.MethodPatch, "/api/images/"+framedImage, object{
		"transform": "trim=true&w=24&aspect=4:3&saturation=1.1",
		"shape":     "4:3",
	}))
	quadrants, red, green := inHomes("owner/quadrants.png"), inHomes("owner/red.png"), inHomes("owner/green.png")
	makeAlbum := func(title string) (id, slug string) {
		made := s.must(sendAs("owner", http.MethodPost, "/api/albums", object{
			"title":       title,
			"description": "Three pictures",
			"visibility":  "public",
			"add":         []object{quadrants, red, green},
		}))
		return "/api/albums/" + made["id"].(string), made["share"].(object)["slug"].(string)
	}
	n.privateAlbum, n.suspendedSlug = makeAlbum("Drafts")
	s.must(sendAs("owner", http.MethodPatch, n.privateAlbum, object{"visibility": "private"}))
	// Albums are listed by their time, so the two must not tie.
	time.Sleep(time.Second)
	n.album, n.albumSlug = makeAlbum("Colours")
	s.must(sendAs("owner", http.MethodPatch, n.album, object{"order": []object{green, quadrants}, "cover": red}))

	n.imageSlug = s.must(sendAs("owner", http.MethodPost, "/api/shares", quadrants))["slug"].(string)
	n.revokedSlug = s.must(sendAs("owner", http.MethodPost, "/api/shares", red))["slug"].(string)
	s.must(sendAs("owner", http.MethodDelete, "/api/shares/"+n.revokedSlug, nil))
	for page, views := range map[string]int{"/i/" + n.imageSlug: 3, "/a/" + n.albumSlug: 2} {
		for range views {
			s.as("", http.MethodPost, page+"/view", nil).Expect(s.t, 204)
		}
	}

	s.must(sendAs("service", http.MethodPut, shelfOverview, shelfOf("Drill")))
	// A deleted overview leaves its version number behind.
	s.must(sendAs("service", http.MethodPut, "/api/overviews/photos/cleared", shelfOf("Saw")))
	s.must(sendAs("service", http.MethodDelete, "/api/overviews/photos/cleared", nil))
	return n
}

func shelfOf(tool string) object {
	return object{
		"style": "thumbnail",
		"objects": []object{
			{"id": "a", "name": tool, "type": "tools", "image": "quadrants.png"},
			{"id": 2, "name": "Screws", "type": "supplies"},
		},
		"relations": []object{{"object": "a", "predicate": "CURRENT_LEFT_OF", "target": 2}},
	}
}

func (s restored) signURLs(n *storedNames) {
	sign := func(path, field string, body object) string {
		return storageRoot + s.must(sendAs("owner", http.MethodPost, storageRoot+path, body))[field].(string)
	}
	n.signedObject = sign("/object/sign/"+privateImage, "signedURL", object{"expiresIn": releaseLife})
	n.signedRender = sign("/object/sign/"+privateImage, "signedURL", object{
		"expiresIn": releaseLife,
		"transform": object{"width": 32, "height": 32, "resize": "fill", "flip": "v", "format": "webp"},
	})
	n.signedSlot = sign("/object/upload/sign/homes/owner/later.png", "url", object{})
}

// imagesOf asks for the images of shared pages at their own URLs, which other sites may have kept.
func (s restored) imagesOf(pages ...string) (reads []exchange) {
	for _, page := range pages {
		for _, found := range imageOnPage.FindAllStringSubmatch(string(s.visit(page).Body), -1) {
			reads = append(reads, readAs("", found[1]))
		}
	}
	return reads
}

// storeLongAlbum makes an album of two pages.
func (s restored) storeLongAlbum(origin string) (slug string) {
	var images []object
	for i := range 31 {
		key := fmt.Sprint(i, ".png")
		service.WriteFile(s.t, origin, "pages/"+key, flat(s.t, testimg.Red))
		images = append(images, object{"bucket": "pages", "key": key})
	}
	album := object{"title": "Long", "visibility": "public", "add": images}
	return s.must(sendAs("service", http.MethodPost, "/api/albums", album))["share"].(object)["slug"].(string)
}

// pageLinksOf asks for what a visitor can bookmark of a shared page.
func (s restored) pageLinksOf(n storedNames) []exchange {
	album := "/a/" + n.albumSlug
	second := s.imagesOf(album)[1].Path
	id, _, _ := strings.Cut(strings.TrimPrefix(second, album+"/"), "?")
	download := readAs("", second+"&download")
	download.Returns = []string{"Content-Disposition"}
	return []exchange{
		readAs("", album+"?picture="+id),
		readAs("", album+"?picture=first"),
		readAs("", album+"?picture=last"),
		readAs("", "/a/"+n.longAlbumSlug+"?page=2"),
		download,
	}
}

func listingOf(bucket, prefix string) exchange {
	return sendAs("service", http.MethodPost, storageRoot+"/object/list/"+bucket, object{"prefix": prefix})
}

func (n storedNames) reads() []exchange {
	return []exchange{
		readAs("service", storageRoot+"/bucket"),
		readAs("service", storageRoot+"/bucket/icons"),
		listingOf("photos", ""),
		listingOf("homes", "owner"),
		listingOf("vacant", ""),
		sendAs("owner", http.MethodPost, storageRoot+"/object/list-v2/homes", object{"prefix": "owner/"}),
		sendAs("owner", http.MethodPost, storageRoot+"/object/list-v2/homes", object{
			"prefix": "owner/", "limit": 1000, "sortBy": object{"column": "size", "order": "desc"},
		}),
		readAs("", storageRoot+"/object/info/public/"+publicImage),
		readAs("", storageRoot+"/object/info/public/"+awkwardImage),
		readAs("owner", storageRoot+"/object/info/"+privateImage),
		readAs("owner", storageRoot+"/object/info/"+spilledObject),
		downloadAs("", "/img/"+publicImage),
		downloadAs("", "/img/"+awkwardImage),
		downloadAs("", "/img/photos/logo.png"),
		downloadAs("", storageRoot+"/object/public/icons/dot"),
		downloadAs("owner", storageRoot+"/object/"+privateImage),
		downloadAs("owner", storageRoot+"/object/"+spilledObject),
		readAs("owner", "/img/teams/team/plan.png"),
		readAs("", "/img/"+publicImage+"?width=32"),

		readAs("owner", "/api/images/"+privateImage),
		readAs("owner", "/api/images/homes?search=half"),
		readAs("service", "/api/images/"+framedImage),
		readAs("owner", "/api/albums"),
		readAs("outsider", "/api/albums"),
		readAs("owner", n.album),
		readAs("owner", n.privateAlbum),
		readAs("owner", "/api/shares/"+n.imageSlug),
		readAs("owner", "/api/shares/"+n.albumSlug),
		readAs("owner", "/api/shares"),
		readAs("service", "/api/shares?maker=owner"),
		readAs("service", "/api/shares?after="+min(n.imageSlug, n.albumSlug)),
		readAs("service", "/api/shares?bucket=homes&key=owner/quadrants.png"),
		readAs("", "/i/"+n.imageSlug),
		readAs("", "/a/"+n.albumSlug),
		readAs("", n.oEmbed()),
		readAs("", shelfOverview),
		downloadAs("", "/img/photos/overviews/containers/shelf/layout-v1.png"),

		readAs("", n.signedImage),
		downloadAs("", n.signedObject),
		readAs("", n.signedRender),
	}
}

func (n storedNames) oEmbed() string {
	return "/oembed?url=" + url.QueryEscape(releaseURL+"/i/"+n.imageSlug)
}

func (n storedNames) refusals(t *testing.T) []exchange {
	small := flat(t, testimg.Red)
	large := testimg.PNG(t, testimg.Noise(20, 20, 1))
	return []exchange{
		readAs("", "/img/"+privateImage),
		readAs("outsider", "/img/"+privateImage),
		readAs("outsider", "/img/teams/team/plan.png"),
		readAs("", storageRoot+"/object/public/"+privateImage),
		readAs("service", "/img/refract-system/buckets/icons.json"),
		readAs("outsider", n.album),
		readAs("outsider", "/api/shares/"+n.imageSlug),
		readAs("", "/i/"+n.revokedSlug),
		readAs("", "/a/"+n.suspendedSlug),
		readAs("", "/api/overviews/photos/cleared"),
		readAs("", strings.Replace(n.signedImage, "quadrants", "red", 1)),
		uploadAs("", http.MethodPut, strings.Replace(n.signedSlot, "later", "other", 1), small),
		uploadAs("outsider", http.MethodPut, storageRoot+"/object/"+privateImage, small),
		uploadAs("service", http.MethodPost, storageRoot+"/object/icons/large.png", large),
		uploadAs("service", http.MethodPost, storageRoot+"/object/icons/text", []byte("Plain text.\n")),
	}
}

func (n storedNames) changes(t *testing.T) []exchange {
	blue := flat(t, testimg.Blue)
	return []exchange{
		sendAs("service", http.MethodPut, storageRoot+"/bucket/icons", object{"public": false}),
		uploadAs("", http.MethodPut, n.signedSlot, blue),
		uploadAs("owner", http.MethodPut, storageRoot+"/object/homes/owner/green.png", blue),
		sendAs("owner", http.MethodPatch, "/api/images/"+privateImage, object{"title": "Renamed"}),
		sendAs("owner", http.MethodPatch, n.album, object{"revision": 2, "title": "Renamed"}),
		sendAs("owner", http.MethodPatch, n.privateAlbum, object{"visibility": "public"}),
		sendAs("", http.MethodPost, "/i/"+n.imageSlug+"/view", nil),
		// A move takes the title, the crop, the albums and the link along.
		sendAs("owner", http.MethodPost, storageRoot+"/object/move", object{
			"bucketId":       "homes",
			"sourceKey":      "owner/quadrants.png",
			"destinationKey": "owner/moved.png",
		}),
		sendAs("owner", http.MethodPost, storageRoot+"/object/move", object{
			"bucketId":       "homes",
			"sourceKey":      "owner/notes.txt",
			"destinationKey": "owner/moved.txt",
		}),
		// Only this answer shows an object's owner.
		sendAs("owner", http.MethodDelete, storageRoot+"/object/homes", object{"prefixes": []string{"owner/red.png"}}),
		sendAs("service", http.MethodPut, shelfOverview, shelfOf("Hammer")),
		sendAs("service", http.MethodPut, "/api/overviews/photos/cleared", shelfOf("Saw")),
	}
}

func (n storedNames) readsAfterChanges() []exchange {
	return []exchange{
		readAs("service", storageRoot+"/bucket/icons"),
		readAs("owner", "/img/homes/owner/later.png"),
		readAs("owner", storageRoot+"/object/info/homes/owner/moved.png"),
		readAs("owner", storageRoot+"/object/info/homes/owner/moved.txt"),
		readAs("owner", "/api/images/homes/owner/moved.png"),
		readAs("owner", n.album),
		readAs("", "/i/"+n.imageSlug),
		readAs("", "/a/"+n.albumSlug),
		readAs("", "/a/"+n.suspendedSlug),
	}
}
