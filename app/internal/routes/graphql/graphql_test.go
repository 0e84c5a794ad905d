package graphql

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/sitetest"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

var (
	ann       = auth.Principal{Subject: "ann", Org: "acme"}
	colleague = auth.Principal{Subject: "bob", Org: "acme"}
	admin     = auth.Principal{Subject: "cy", Org: "acme", OrgRole: "admin"}
	outsider  = auth.Principal{Subject: "dee"}
)

type fixture struct {
	*sitetest.Site
	t *testing.T
}

func newFixture(t *testing.T, settings string) fixture {
	return fixture{sitetest.New(t, "graphql-bucket: things\n"+settings, &Group{}), t}
}

type result struct {
	Data   json.RawMessage
	Errors []struct{ Extensions struct{ Code string } }
}

// String returns the first error's code, or else the data.
func (r result) String() string {
	if len(r.Errors) > 0 {
		return r.Errors[0].Extensions.Code
	}
	return string(r.Data)
}

func (f fixture) run(who auth.Principal, document string) (r result) {
	f.t.Helper()
	body, _ := json.Marshal(map[string]string{"query": document})
	f.JSON(who, "POST", "/graphql", string(body), &r)
	return r
}

func (f fixture) expect(who auth.Principal, document, want string) {
	f.t.Helper()
	if got := f.run(who, document).String(); got != want {
		f.t.Errorf("%.200s\n gave %s\n want %s", document, got, want)
	}
}

func saving(id, name string) string {
	return fmt.Sprintf(`mutation { saveObject(input: {id: %q, name: %q}) { id } }`, id, name)
}

func saved(id string) string { return fmt.Sprintf(`{"saveObject":{"id":%q}}`, id) }

// withBox has the object "saw" inside "box", both of ann.
func (f fixture) withBox() fixture {
	f.expect(ann, saving("box", "Box"), saved("box"))
	f.expect(ann, `mutation { saveObject(input: {id: "saw", name: "Saw", containerId: "box"}) { id } }`, saved("saw"))
	return f
}

func TestWhoMayReadAndChangeAnObject(t *testing.T) {
	f := newFixture(t, "").withBox()
	const found, hidden = `{"object":{"id":"box"}}`, `{"object":null}`
	for who, want := range map[auth.Principal][2]string{
		ann:                      {found, saved("box")},
		admin:                    {found, saved("box")},
		{Role: auth.ServiceRole}: {found, saved("box")},
		colleague:                {found, "FORBIDDEN"},
		outsider:                 {hidden, "NOT_FOUND"},
		{}:                       {"UNAUTHENTICATED", "UNAUTHENTICATED"},
	} {
		f.expect(who, `{ object(id: "box") { id } }`, want[0])
		f.expect(who, saving("box", "Crate"), want[1])
	}
}

func TestContainers(t *testing.T) {
	f := newFixture(t, "").withBox()
	const top = `{ objects(filter: {containerId: null}) { id spatialChildren { id } } }`
	f.expect(ann, top, `{"objects":[{"id":"box","spatialChildren":[{"id":"saw"}]}]}`)
	f.expect(ann, `mutation { moveObject(objectId: "box", newContainerId: "saw") { id } }`, codeBadInput)
	f.expect(ann, `mutation { deleteObject(id: "box") }`, codeBadInput)
	f.expect(ann, `mutation { moveObject(objectId: "saw") { id } deleteObject(id: "box") }`,
		`{"moveObject":{"id":"saw"},"deleteObject":true}`)
	f.expect(ann, top, `{"objects":[{"id":"saw","spatialChildren":[]}]}`)
}

func TestRegisteredImageIsServedByASignedURL(t *testing.T) {
	f := newFixture(t, "").withBox()
	const key = "objects/ObjectInstance/saw/a.png"
	f.Put("things/"+key, testimg.PNG(t, testimg.Quadrants(80, 40)))
	f.OK(ann, "POST", registerPrefix+"saw", `{"storage_path": "`+key+`"}`)
	var data struct{ Object struct{ MainImageURL string } }
	_ = json.Unmarshal(f.run(colleague, `{ object(id: "saw") { mainImageUrl(transform: {width: 40}) } }`).Data, &data)
	testimg.ExpectQuadrants(t, testimg.Decode(t, f.OK(auth.Principal{}, "GET", data.Object.MainImageURL, "")), 40, 20)
}

func TestOverviewTurnsStaleWhenAChildChanges(t *testing.T) {
	f := newFixture(t, "").withBox()
	f.expect(ann, `mutation { generateContainerOverview(containerId: "box") { overviewImage { objectCount } } }`,
		`{"generateContainerOverview":{"overviewImage":{"objectCount":1}}}`)
	const status = `{ object(id: "box") { overviewImage { generationStatus } } }`
	f.expect(ann, status, `{"object":{"overviewImage":{"generationStatus":"COMPLETED"}}}`)
	f.expect(ann, saving("saw", "Hacksaw"), saved("saw"))
	f.expect(ann, status, `{"object":{"overviewImage":{"generationStatus":"STALE"}}}`)
}

func TestOperationsThatAreRefusedBeforeTheyRun(t *testing.T) {
	f := newFixture(t, "")
	nested := func(depth int) string {
		n := depth - 2
		return `{ object(id: "a") ` + strings.Repeat("{ spatialParent ", n) + "{ id }" + strings.Repeat("}", n+1)
	}
	f.expect(ann, nested(maxDepth), `{"object":null}`)
	f.expect(ann, nested(maxDepth+1), codeLimit)
	f.expect(ann, "{"+strings.Repeat("myObjects { id } ", maxCost/listCost)+"}", codeLimit)
	f.expect(ann, `{ __schema { types { name } } }`, "FORBIDDEN")
	f.expect(ann, `subscription { objectUpdated(id: "a") { id } }`, codeBadInput)

	var r result
	f.JSON(ann, "GET", "/graphql?query="+url.QueryEscape(saving("a", "A")), "", &r)
	if r.String() != codeBadInput {
		t.Errorf("a mutation by GET gave %s", r)
	}
}

func TestManifestAllowsOnlyItsOperations(t *testing.T) {
	manifest := service.WriteFile(t, t.TempDir(), "manifest.json", []byte(`{"mine": "{ myObjects { id } }"}`))
	f := newFixture(t, "graphql-operations: "+manifest)
	f.expect(ann, "{myObjects{\n id }}", `{"myObjects":[]}`)
	f.expect(ann, "{ myObjects { name } }", "PERSISTED_QUERY_NOT_IN_LIST")
}
