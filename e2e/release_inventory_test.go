package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/color"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

// storedInventory has what the release made up while it stored GraphQL's objects.
type storedInventory struct {
	// images are the drill's URLs, and overview is the shelf's.
	images   []string
	overview string
	// unregistered is the key of a file that is uploaded, and not yet one of the saw's images.
	unregistered string
}

const inventoryURL = releaseURL + "/img/stock/"

// followImageURLs replaces each URL that GraphQL gave by the appearance of its image, as its token is new each time.
func (s restored) followImageURLs(value any) any {
	switch value := value.(type) {
	case object:
		for name, field := range value {
			value[name] = s.followImageURLs(field)
		}
	case []any:
		for i, item := range value {
			value[i] = s.followImageURLs(item)
		}
	case string:
		if strings.HasPrefix(value, inventoryURL) {
			return appearanceOf(s.send(readAs("", strings.TrimPrefix(value, releaseURL))).Expect(s.t, 200).Image(s.t))
		}
	}
	return value
}

func operationAs(who, document string) exchange {
	return sendAs(who, http.MethodPost, "/graphql", object{"query": strings.Join(strings.Fields(document), " ")})
}

// operationWithImages sends an image of each colour as an item of $files.
func operationWithImages(t *testing.T, who, mutation string, colours ...color.NRGBA) exchange {
	places := object{}
	for i := range colours {
		places[fmt.Sprint(i)] = []string{fmt.Sprint("variables.files.", i)}
	}
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	addField := func(name string, value object) {
		text, err := json.Marshal(value)
		stopOn(t, err)
		stopOn(t, form.WriteField(name, string(text)))
	}
	addField("operations", object{
		"query":     "mutation ($files: [Upload!]!) { " + mutation + " }",
		"variables": object{"files": make([]any, len(colours))},
	})
	addField("map", places)
	for i, colour := range colours {
		part, err := form.CreateFormFile(fmt.Sprint(i), "image.png")
		stopOn(t, err)
		_, _ = part.Write(flat(t, colour))
	}
	stopOn(t, form.Close())
	e := uploadAs(who, http.MethodPost, "/graphql", body.Bytes())
	e.Type = form.FormDataContentType()
	return e
}

// mustOperate returns the operation's field that is named result.
func (s restored) mustOperate(e exchange) object {
	s.t.Helper()
	answer := s.must(e)
	if answer["errors"] != nil {
		s.t.Fatalf("%s: %v", e, answer["errors"])
	}
	result, _ := answer["data"].(object)["result"].(object)
	return result
}

func (s restored) storeInventory() (n storedInventory) {
	mutate := func(who, fields string) object { return s.mustOperate(operationAs(who, "mutation {"+fields+"}")) }
	for _, input := range []string{
		`id: "shelf", name: "Shelf"`,
		`id: "box", name: "Box"`,
		`id: "drill", name: "Drill", description: "Cordless, 18 V — café", type: "tools", containerId: "shelf"`,
		`id: "saw", name: "Saw", type: "tools", containerId: "shelf"`,
		`id: "screws", name: "Screws", type: "supplies", containerId: "box"`,
		`name: "Without an id of its own"`,
	} {
		mutate("owner", `saveObject(input: {`+input+`}) { id }`)
	}
	mutate("outsider", `saveObject(input: {id: "bicycle", name: "Bicycle"}) { id }`)
	mutate("service", `saveObject(input: {id: "nobodys", name: "Nobody's"}) { id }`)
	mutate("owner", `
		updateObjectStatuses(objectId: "drill", statusKeys: ["lent", "worn"]) { id }
		setRelations(objectId: "drill", relations: [
			{type: CURRENT_LEFT_OF, targetObjectId: "saw", confidence: 0.5}, {type: NORMAL_ON, targetObjectId: "saw"}
		]) { id }`)
	const upload = `result: uploadObjectImages(objectId: "drill", images: $files) { imageUrls }`
	uploaded := s.mustOperate(operationWithImages(s.t, "owner", upload, testimg.Red, testimg.Green, testimg.Blue))
	for _, address := range uploaded["imageUrls"].([]any) {
		n.images = append(n.images, address.(string))
	}
	mutate("owner", fmt.Sprintf(`setMainImage(objectId: "drill", imageUrl: %q) { id }`, n.images[1]))

	slot := mutate("owner", `result: signImageUpload(objectId: "saw") { bucket path token }`)
	n.unregistered = slot["path"].(string)
	target := fmt.Sprintf("/object/upload/sign/%s/%s?token=%s", slot["bucket"], slot["path"], slot["token"])
	s.must(uploadAs("", http.MethodPut, storageRoot+target, flat(s.t, testimg.Yellow)))

	drawn := mutate("owner", `
		box: generateContainerOverview(containerId: "box", style: THUMBNAIL) { success }
		result: generateContainerOverview(containerId: "shelf", style: THUMBNAIL) { overviewImage { publicUrl } }`)
	n.overview = drawn["overviewImage"].(object)["publicUrl"].(string)
	// The shelf's overview is stored as stale. The box's shows no image, so no copy of the origin makes it stale.
	mutate("owner", `saveObject(input: {id: "saw", name: "Hand saw"}) { id }`)
	return n
}

// lastingFields are those that a change gives alike each time.
const lastingFields = `id name description type owner statuses hasChildren spatialParent { id } spatialChildren { id }
	relations { type targetObjectId confidence } imageUrls mainImageUrl needsOverviewRegeneration`

func (n storedInventory) reads() []exchange {
	byGet := url.Values{
		"query":         {"query A { __typename } query B($id: ID!) { object(id: $id) { name } }"},
		"operationName": {"B"},
		"variables":     {`{"id": "drill"}`},
	}
	return []exchange{
		operationAs("service", `{ objects { createdAt updatedAt `+lastingFields+` } }`),
		operationAs("owner", `{ objects(filter: {containerId: null}) { id
			overviewImage { id containerId version generatedAt lastContentModified objectCount fileSize
				generationDuration generationStatus alt warnings }
			spatialLayoutData { containerBounds { width height aspectRatio } spatialDensity
				averageObjectSize { width height }
				objectPositions { object { id } position { x y } size { width height } zIndex
					relationships { type targetObjectId confidence } } } } }`),
		operationAs("owner", `{
			inShelf: objects(filter: {containerId: "shelf"}) { id }
			page: objects(first: 2, after: "box") { id }
			mine: myObjects(first: 2, after: "drill") { id }
			shelf: object(id: "shelf") { spatialChildren(first: 1, after: "drill") { id } }
			drill: object(id: "drill") {
				mainImageUrl(transform: {width: 20, height: 10, resize: "fill", quality: 90, format: "jpeg"})
				imageUrls(transform: {preset: "placeholder", format: "png"}) } }`),
		operationAs("member", `{ objects { id } myObjects { id } }`),
		operationAs("outsider", `{ objects { id } myObjects { id } object(id: "drill") { id } }`),
		readAs("owner", "/graphql?"+byGet.Encode()),
		readAs("owner", "/api/generation-progress/box"),
		// Applications keep these URLs.
		downloadAs("", strings.TrimPrefix(n.images[0], releaseURL)),
		downloadAs("", strings.TrimPrefix(n.overview, releaseURL)),
	}
}

func (n storedInventory) refusals() []exchange {
	unsigned, _, _ := strings.Cut(strings.TrimPrefix(n.images[0], releaseURL), "?")
	return []exchange{
		readAs("", unsigned),
		operationAs("", `{ objects { id } }`),
		operationAs("member", `mutation { deleteObject(id: "drill") }`),
		operationAs("outsider", `mutation { deleteObject(id: "drill") }`),
		operationAs("owner", `mutation { deleteObject(id: "shelf") }`),
		operationAs("owner", `mutation { moveObject(objectId: "shelf", newContainerId: "drill") { id } }`),
		operationAs("owner", `mutation { saveObject(input: {id: "no name"}) { id } }`),
		operationAs("owner", `{ objects(first: 1000000) { id } }`),
		operationAs("owner", `{ noSuchField }`),
		operationAs("owner", `{`),
	}
}

func (n storedInventory) registration() exchange {
	return sendAs("owner", http.MethodPost, "/register-image/saw", object{"storage_path": n.unregistered})
}

// changes runs each mutation on the release's records.
func (n storedInventory) changes(t *testing.T) []exchange {
	mutate := func(format string, args ...any) exchange {
		return operationAs("owner", "mutation { "+fmt.Sprintf(format, args...)+" }")
	}
	const result = `{ success error overviewImage { version objectCount generationStatus } }`
	const add = `uploadObjectImages(objectId: "screws", images: $files) { imageUrls }`
	const replace = `updateObjectImages(objectId: "drill", newImages: $files, deleteImageUrls: [%q]) { imageUrls }`
	return []exchange{
		n.registration(),
		mutate(`saveObject(input: {id: "drill", name: "Hammer drill", description: null}) { name description type }`),
		mutate(`saveObject(input: {id: "nails", name: "Nails", containerId: "box"}) { id owner }`),
		mutate(`updateObjectStatuses(objectId: "saw", statusKeys: ["sharp"]) { statuses }`),
		mutate(`setRelations(objectId: "saw", relations: [{type: CURRENT_UNDER, targetObjectId: "drill"}]) { id }`),
		mutate(`setMainImage(objectId: "drill", imageUrl: %q) { mainImageUrl }`, n.images[2]),
		operationWithImages(t, "owner", fmt.Sprintf(replace, n.images[0]), testimg.Yellow),
		mutate(`deleteObjectImages(objectId: "drill", imageUrls: [%q]) { imageUrls }`, n.images[1]),
		operationWithImages(t, "owner", add, testimg.Red),
		mutate(`signImageUpload(objectId: "screws") { bucket }`),
		mutate(`moveObject(objectId: "screws", newContainerId: "shelf") { spatialParent { id } }`),
		mutate(`refreshContainerOverview(containerId: "shelf") %s`, result),
		mutate(`generateContainerOverview(containerId: "box", style: THUMBNAIL, forceRegenerate: true) %s`, result),
		mutate(`batchGenerateOverviews(containerIds: ["box", "absent"], priority: LOW)
			{ totalRequested successful failed results { success } }`),
		mutate(`deleteContainerOverview(containerId: "box")`),
		operationAs("outsider", `mutation { deleteObject(id: "bicycle") }`),
	}
}

func (n storedInventory) readsAfterChanges() []exchange {
	return []exchange{
		operationAs("service", `{ objects { `+lastingFields+`
			overviewImage { version generationStatus } spatialLayoutData { containerBounds { width height } } } }`),
		operationAs("member", `{ objects { id } }`),
	}
}
