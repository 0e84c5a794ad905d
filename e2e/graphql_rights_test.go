package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

var (
	maker     = user{role: "authenticated", subject: "maker", org: "acme"}
	colleague = user{role: "authenticated", subject: "colleague", org: "acme", orgRole: "member"}
	outsider  = user{role: "authenticated", subject: "outsider", org: "other", orgRole: "admin"}
)

// The maker's shelf holds her drill and the outsider's vase, and stands in the outsider's hall.
func furnish(t *testing.T) *server {
	s := startGraphQL(t, t.TempDir())
	s.mustGraphQL(outsider, `mutation { a: saveObject(input: {id: "hall", name: "Hall"}) { id }
		b: saveObject(input: {id: "vase", name: "Vase"}) { id } }`)
	s.mustGraphQL(maker, `mutation { a: saveObject(input: {id: "shelf", name: "Shelf"}) { id }
		b: saveObject(input: {id: "drill", name: "Drill", containerId: "shelf"}) { id } }`)
	s.uploadImages(bearer(maker), "drill", flat(t, testimg.Red))
	s.uploadImages(bearer(outsider), "vase", flat(t, testimg.Blue))
	s.mustGraphQL(serviceRole, `mutation { a: moveObject(objectId: "shelf", newContainerId: "hall") { id }
		b: moveObject(objectId: "vase", newContainerId: "shelf") { id }
		c: setRelations(objectId: "drill", relations: [{type: CURRENT_ON, targetObjectId: "vase"}]) { id }
		d: generateContainerOverview(containerId: "shelf") { success }
		e: generateContainerOverview(containerId: "hall") { success } }`)
	return s
}

func TestWhoReadsWhichField(t *testing.T) {
	t.Parallel()
	s := furnish(t)
	// Each answer is given as the ids and values that it holds, for acme, the outsider and service_role.
	for query, want := range map[string][3]string{
		`object(id: "shelf") { id }`:                                {"shelf", "", "shelf"},
		`object(id: "absent") { id }`:                               {"", "", ""},
		`object(id: "shelf") { spatialParent { id } }`:              {"", "", "hall"},
		`object(id: "vase") { id spatialParent { id } }`:            {"", "vase", "vase shelf"},
		`object(id: "shelf") { spatialChildren { id } }`:            {"drill", "", "drill vase"},
		`object(id: "hall") { hasChildren spatialChildren { id } }`: {"", "false", "true shelf"},
		`object(id: "drill") { relations { targetObjectId } }`:      {"", "", "vase"},
		`object(id: "shelf") { overviewImage { objectCount } }`:     {"1", "", "1"},
		`object(id: "hall") { overviewImage { objectCount } }`:      {"", "0", "0"},
		`objects { id }`: {"drill shelf", "hall vase", "drill hall shelf vase"},
		`objects(filter: {containerId: null}) { id }`:    {"", "hall", "hall"},
		`objects(filter: {containerId: "shelf"}) { id }`: {"drill", "", "drill vase"},
		`objects(first: 1, after: "drill") { id }`:       {"shelf", "hall", "hall"},
		`object(id: "shelf") { spatialLayoutData { objectPositions {
			object { id } relationships { targetObjectId } } } }`: {"drill", "", "drill vase"},
	} {
		for u, column := range map[user]int{maker: 0, colleague: 0, alice: 0, outsider: 1, serviceRole: 2} {
			if got := valuesOf(s.mustGraphQL(u, "{"+query+"}")); got != want[column] {
				t.Errorf("%s gives %v %q, want %q", query, u, got, want[column])
			}
		}
		for _, token := range []string{"", "wrong", bearer(user{role: "anon"}), urlToken("stock/a")} {
			s.graphQL(token, "{"+query+"}").expectError(t, "UNAUTHENTICATED", "token")
		}
	}
	for u, want := range map[user]string{maker: "drill shelf", colleague: "", serviceRole: ""} {
		if got := valuesOf(s.mustGraphQL(u, "{ myObjects { id } }")); got != want {
			t.Errorf("%v has %q", u, got)
		}
	}
	withURL := s.mustGraphQL(colleague, `{ object(id: "drill") { mainImageUrl } }`)
	_, address, _ := strings.Cut(strings.Trim(withURL, "{}"), "Url:")
	testimg.ExpectPixel(t, service.Send(t, http.MethodGet, address, nil).Image(t), 1, 1, testimg.Red)
	for u, status := range map[user]int{colleague: 200, outsider: 404, {role: "anon"}: 401} {
		s.as(bearer(u), http.MethodGet, "/api/generation-progress/shelf", nil).Expect(t, status)
	}
}

func valuesOf(answer string) string {
	var values []string
	for pair := range strings.FieldsFuncSeq(answer, func(r rune) bool { return strings.ContainsRune("{}[],", r) }) {
		if _, value, _ := strings.Cut(pair, ":"); value != "" && value != "null" {
			values = append(values, value)
		}
	}
	return strings.Join(values, " ")
}

func TestWhoChangesWhat(t *testing.T) {
	t.Parallel()
	s := furnish(t)
	for _, mutation := range []string{
		`saveObject(input: {id: %q, type: "t"}) { id }`,
		`saveObject(input: {name: "n", containerId: %q}) { id }`,
		`moveObject(objectId: %q, newContainerId: "shelf") { id }`,
		`setRelations(objectId: %q, relations: []) { id }`,
		`updateObjectStatuses(objectId: %q, statusKeys: ["lent"]) { id }`,
		`uploadObjectImages(objectId: %q, images: []) { id }`,
		`deleteObjectImages(objectId: %q, imageUrls: []) { id }`,
		`updateObjectImages(objectId: %q) { id }`,
		`setMainImage(objectId: %q, imageUrl: "x") { id }`,
		`signImageUpload(objectId: %q) { path }`,
		`generateContainerOverview(containerId: %q) { success }`,
		`refreshContainerOverview(containerId: %q) { success }`,
		`deleteContainerOverview(containerId: %q)`,
		`deleteObject(id: %q)`,
	} {
		on := func(u user, id string) graphQLResponse {
			return s.graphQL(bearer(u), "mutation {"+fmt.Sprintf(mutation, id)+"}")
		}
		on(colleague, "drill").expectError(t, "FORBIDDEN", "owner")
		if forbidden, missing := on(outsider, "drill"), on(outsider, "absent"); forbidden.String() != "NOT_FOUND" ||
			fmt.Sprint(forbidden.Errors) != fmt.Sprint(missing.Errors) {
			t.Errorf("%s: a forbidden object gives %v, and a missing one %v",
				mutation, forbidden.Errors, missing.Errors)
		}
		for _, u := range []user{maker, alice, serviceRole} {
			// These two pass the check of rights, and fail for their input.
			if a := on(u, "drill"); a.Errors != nil && a.String() != "BAD_USER_INPUT" {
				t.Errorf("%s as %v: %v", mutation, u, a.Errors)
			}
		}
	}
	s.graphQL(bearer(outsider), `mutation { saveObject(input: {id: "drill", name: "Mine"}) { id } }`).
		expectError(t, "NOT_FOUND", "no such object")
	batch := s.mustGraphQL(colleague, `mutation { batchGenerateOverviews(containerIds: ["shelf", "hall"]) { failed } }`)
	expectMentions(t, batch, "failed:2")
	for u, status := range map[user]int{colleague: 403, outsider: 404, maker: 400} {
		body := object{"storage_path": "objects/ObjectInstance/vase/a.png"}
		s.as(bearer(u), http.MethodPost, "/register-image/drill", body).Expect(t, status)
	}
}

func TestEachMutationCountsAgainstTheRateLimit(t *testing.T) {
	t.Parallel()
	s := startGraphQL(t, t.TempDir(), "--rate-limit", "0.001", "--rate-burst", "3")
	writes := repeated(30, `a#: saveObject(input: {id: "o#", name: "n"}) { id }`)
	answer := s.graphQL(bearer(alice), "mutation {"+writes+"}")
	answer.expectError(t, "RATE_LIMITED", "rate-limit")
	if refused := len(answer.Errors); refused != 27 {
		t.Errorf("%d of 30 were refused", refused)
	}
}
