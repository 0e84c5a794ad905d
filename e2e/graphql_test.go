package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func startGraphQL(t *testing.T, origin string, flags ...string) *server {
	return startSecured(t, origin, "", append(flags, "--graphql-bucket", "stock")...)
}

type graphQLResponse struct {
	Data   json.RawMessage
	Errors []struct {
		Message    string
		Extensions struct{ Code string }
	}
}

// String is the first error's code, or else the data.
func (a graphQLResponse) String() string {
	if len(a.Errors) > 0 {
		return a.Errors[0].Extensions.Code
	}
	return strings.ReplaceAll(string(a.Data), `"`, "")
}

func (a graphQLResponse) expectError(t *testing.T, code, mention string) {
	t.Helper()
	if a.String() != code || !strings.Contains(a.Errors[0].Message, mention) {
		t.Errorf("got %.200s %+v, want %s that mentions %q", a.Data, a.Errors, code, mention)
	}
}

func (s *server) graphQL(token, query string) (a graphQLResponse) {
	s.t.Helper()
	s.as(token, http.MethodPost, "/graphql", object{"query": query}).JSON(s.t, &a)
	return a
}

func (s *server) mustGraphQL(u user, query string) string {
	s.t.Helper()
	a := s.graphQL(bearer(u), query)
	if a.Errors != nil {
		s.t.Fatalf("%.200s: %+v", query, a.Errors)
	}
	return a.String()
}

func (s *server) uploadImages(token, id string, files ...[]byte) (a graphQLResponse) {
	s.t.Helper()
	query := fmt.Sprintf(`mutation ($f: [Upload!]!) { uploadObjectImages(objectId: %q, images: $f) { id } }`, id)
	operations, _ := json.Marshal(object{"query": query, "variables": object{"f": make([]any, len(files))}})
	places := object{}
	for i := range files {
		places[fmt.Sprint(i)] = []string{fmt.Sprint("variables.f.", i)}
	}
	placesText, _ := json.Marshal(places)
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	_ = form.WriteField("operations", string(operations))
	_ = form.WriteField("map", string(placesText))
	for i, file := range files {
		part, _ := form.CreateFormFile(fmt.Sprint(i), "photo")
		_, _ = part.Write(file)
	}
	_ = form.Close()
	s.as(token, http.MethodPost, "/graphql", body.Bytes(), "Content-Type", form.FormDataContentType()).JSON(s.t, &a)
	return a
}

func TestApolloClient(t *testing.T) {
	t.Parallel()
	forEachOrigin(t, func(t *testing.T, origin string) { startGraphQL(t, origin).runNode("graphql.test.js") })
}

// addToBox is a format for [repeated].
const addToBox = `a#: saveObject(input: {name: "n", containerId: "box"}) { id }`

func repeated(count int, format string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(strings.ReplaceAll(format, "#", fmt.Sprint(i)) + " ")
	}
	return text.String()
}

func TestGraphQLLimitsNameThemselves(t *testing.T) {
	t.Parallel()
	s := startGraphQL(t, t.TempDir(), "--max-upload-bytes", "100KiB")
	s.mustGraphQL(alice, `mutation { saveObject(input: {id: "box", name: "Box"}) { id } }`)
	s.mustGraphQL(alice, "mutation {"+repeated(60, addToBox)+"}")
	nested := func(depth int) string {
		return `{ object(id: "box") {` + strings.Repeat("spatialParent {", depth-2) + "id" + strings.Repeat("}", depth)
	}
	s.mustGraphQL(alice, nested(10))
	s.mustGraphQL(alice, "{ myObjects(first: 1) {"+repeated(990, "a#: id")+"} }")
	var doubling strings.Builder
	for i := range 60 {
		fmt.Fprintf(&doubling, "fragment f%d on ObjectInstance { ...f%d ...f%[2]d } ", i, i+1)
	}
	around := strings.Repeat("spatialChildren { spatialParent { ", 4) + "id" + strings.Repeat("}", 8)
	const limit, bad = "LIMIT_EXCEEDED", "BAD_USER_INPUT"
	for _, c := range []struct{ query, code, mention string }{
		{nested(11), limit, "depth of 11"},
		{"{ myObjects {" + repeated(991, "a#: id") + "} }", limit, "cost over the limit of 1000"},
		{"{ myObjects { ...f0 } } fragment f60 on ObjectInstance { id }" + doubling.String(), limit, "cost"},
		{"{" + repeated(50_000, "id") + "}", limit, "5000 tokens"},
		{"{ id }" + strings.Repeat(" ", 10<<20), limit, "1.0 MiB"},
		{`{ object(id: "box") {` + around + "} }", limit, "200000 values"},
		{"{ myObjects(first: 1001) { id } }", limit, "limit of 1000"},
		{`mutation { updateObjectStatuses(objectId: "box", statusKeys: [` + repeated(1000, `"#"`) + "]) { id } }",
			limit, "limit of 100"},
		{"mutation { batchGenerateOverviews(containerIds: [" + repeated(1000, "#") + "]) { failed } }", limit, "100"},
		{`mutation { saveObject(input: {name: "` + strings.Repeat("é", 2000) + `"}) { id } }`, limit, "200 characters"},
		{`mutation { saveObject(input: {id: "../x", name: "x"}) { id } }`, bad, "an id has"},
		{`mutation { moveObject(objectId: "box", newContainerId: "box") { id } }`, bad, "inside itself"},
		{`mutation { deleteObject(id: "box") }`, bad, "children"},
		{`mutation { uploadObjectImages(objectId: "box", images: ["text"]) { id } }`, bad, "Upload"},
		{`subscription { objectUpdated(id: "box") { id } }`, bad, "WebSocket"},
		{"{ __schema { types { name } } }", "FORBIDDEN", "graphql-introspection"},
		{"{ myObjects { nam } }", "GRAPHQL_VALIDATION_FAILED", "nam"},
		{"{ myObjects {", "GRAPHQL_PARSE_FAILED", ""},
	} {
		s.graphQL(bearer(alice), c.query).expectError(t, c.code, c.mention)
	}
	red := flat(t, testimg.Red)
	s.uploadImages(bearer(alice), "box", make([][]byte, 200)...).expectError(t, limit, "20 files")
	s.uploadImages(bearer(alice), "box", red, make([]byte, 1<<20)).expectError(t, limit, "max-upload-bytes")
	s.uploadImages("", "box", red).expectError(t, "UNAUTHENTICATED", "token")
	onlyJPEG := object{"name": "stock", "allowed_mime_types": []string{"image/jpeg"}}
	s.asService(http.MethodPost, "/storage/v1/bucket", onlyJPEG)
	s.uploadImages(bearer(alice), "box", red).expectError(t, bad, "image/png")

	var byGet graphQLResponse
	s.as(bearer(alice), http.MethodGet, "/graphql?query="+url.QueryEscape(`mutation { deleteObject(id: "x") }`), nil).
		JSON(t, &byGet)
	byGet.expectError(t, bad, "POST")
}

func TestGraphQLAsClientsWriteIt(t *testing.T) {
	t.Parallel()
	s := startGraphQL(t, t.TempDir())
	s.mustGraphQL(alice, `mutation { a: saveObject(input: {id: "box", name: "Box"}) { id }
		b: saveObject(input: {id: "pen", name: "Pen", containerId: "box"}) { id } }`)
	for query, want := range map[string]string{
		`{ object(id: "box") { ... @defer { owner } } }`:                               "{object:{owner:alice}}",
		`{ object(id: "box") { ...f @defer } } fragment f on ObjectInstance { owner }`: "{object:{owner:alice}}",
		`query ($unset: ID) { objects(filter: {containerId: $unset}) { id } }`:         "{objects:[{id:box},{id:pen}]}",
		`{ objects(filter: {containerId: null}) { id } }`:                              "{objects:[{id:box}]}",
	} {
		if got := s.mustGraphQL(alice, query); got != want {
			t.Errorf("%s gives %s", query, got)
		}
	}
	fraction := object{"query": "query ($n: Int) { myObjects(first: $n) { id } }", "variables": object{"n": 2.5}}
	expectMentions(t, string(s.as(bearer(alice), http.MethodPost, "/graphql", fraction).Body), "whole number")
}

func TestGraphQLIsOffUnlessAskedFor(t *testing.T) {
	t.Parallel()
	startSecured(t, t.TempDir(), "").asService(http.MethodPost, "/graphql", object{"query": "{ id }"}).Expect(t, 404)
	s := startGraphQL(t, t.TempDir(), "--graphql-introspection")
	expectMentions(t, s.graphQL("", "{ __schema { types { name } } }").String(), "ObjectInstance")
}

func TestGraphQLAllowsOnlyAManifestsOperations(t *testing.T) {
	t.Parallel()
	manifest := `{"format": "apollo-persisted-query-manifest", "version": 1,
		"operations": [{"id": "abc", "name": "Mine", "type": "query",
			"body": "query Mine {\n  myObjects {\n    id\n  }\n}"}]}`
	s := startGraphQL(t, t.TempDir(), "--graphql-operations", service.WriteFile(t, t.TempDir(), "m", []byte(manifest)))
	s.mustGraphQL(alice, "query Mine { myObjects { id } } # laid out otherwise")
	s.graphQL(bearer(alice), "query Mine { myObjects { id name } }").
		expectError(t, "PERSISTED_QUERY_NOT_IN_LIST", "manifest")
	for id, want := range map[string]string{"abc": "{myObjects:[]}", "abd": "PERSISTED_QUERY_NOT_IN_LIST"} {
		var a graphQLResponse
		named := object{"extensions": object{"persistedQuery": object{"version": 1, "sha256Hash": id}}}
		if s.as(bearer(alice), http.MethodPost, "/graphql", named).JSON(t, &a); a.String() != want {
			t.Errorf("%s gives %s", id, a)
		}
	}
}

func TestNestedQueryReadsEachObjectOnce(t *testing.T) {
	t.Parallel()
	var calls atomic.Int64
	store := service.StartMinIO(t)
	simulator := service.StartSimulator(t, store, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.String(), "inventory") {
			calls.Add(1)
		}
		next.ServeHTTP(w, r)
	})
	s := startGraphQL(t, "s3+http://"+simulator.Address)
	s.mustGraphQL(alice, `mutation { saveObject(input: {id: "box", name: "Box"}) { id } }`)
	s.mustGraphQL(alice, "mutation {"+repeated(8, addToBox)+"}")
	calls.Store(0)
	const nested = `{ object(id: "box") { spatialChildren { spatialParent { spatialChildren { name } } } } }`
	got := s.mustGraphQL(alice, nested)
	if strings.Count(got, "name:n") != 64 || calls.Load() != 1+1+8 {
		t.Errorf("%d calls for %s", calls.Load(), got)
	}
}
