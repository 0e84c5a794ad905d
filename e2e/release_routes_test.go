package e2e

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

// Each route must succeed as it did. That it is found is not enough: a lost one often falls through to a wider one.
func TestReleasedRoutesStillAnswer(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r release) {
		s := r.restore(t)
		for _, e := range readRecords[exchange](t, r, "routes.jsonl") {
			expectContains(t, e.Method+" "+e.Route+": answer", s.outline(e), e.Answer)
		}
	})
}

// outline describes an answer by its status, and the names and types of its fields.
func (s restored) outline(e exchange) object {
	s.t.Helper()
	response := s.send(e)
	seen := object{"status": float64(response.Status)}
	for _, name := range e.Returns {
		seen[name] = response.Header.Get(name) != ""
	}
	if len(response.Body) > 0 && strings.HasPrefix(response.Header.Get("Content-Type"), "application/json") {
		var body any
		response.JSON(s.t, &body)
		seen["json"] = shapeOf(body)
	}
	return seen
}

var methodList = regexp.MustCompile(`^((GET|HEAD|POST|PUT|PATCH|DELETE) ?)+$`)

func recordRoutes(t *testing.T, r release, n storedNames, source string) {
	s := r.restore(t)
	routes := n.routes(t)
	var covered []string
	for i, e := range routes {
		routes[i].Answer = s.outline(e)
		if !isSuccess(routes[i].Answer) {
			t.Errorf("%s: got %s", e, s.send(e).Body)
		}
		prefix, _, _ := strings.Cut(e.Route, "{")
		covered = append(covered, e.Method+" "+prefix)
	}
	// The Storage API has a table, in which the methods come before the path.
	literals := literalsOf(t, source, "storage", "storageapi")
	for i, methods := range literals {
		if !methodList.MatchString(methods) {
			continue
		}
		for method := range strings.FieldsSeq(methods) {
			route := method + " " + storageRoot + "/" + literals[i+1]
			if !slices.Contains(covered, route) {
				t.Errorf("storedNames.routes has no request for %s", route)
			}
		}
	}
	writeRecords(t, r, "routes.jsonl", routes)
}

// routes has a request that succeeds for each route, in an order that deletes last.
func (n storedNames) routes(t *testing.T) (routes []exchange) {
	fill := strings.NewReplacer("{bucket}", "photos", "{key}", "quadrants.png", "{container}", "shelf")
	// add takes the path from the route, unless the request has its own.
	add := func(methods, route string, e exchange) {
		e.Route = route
		if e.Path == "" {
			e.Path = fill.Replace(route)
		}
		if !e.Admin {
			e.As = "service"
		}
		for e.Method = range strings.FieldsSeq(methods) {
			routes = append(routes, e)
		}
	}
	plain := exchange{}
	at := func(path string) exchange { return exchange{Path: path} }
	with := func(body object) exchange { return exchange{Body: body} }
	const (
		named   = "{bucket}/{key}"
		objects = storageRoot + "/object/"
		renders = storageRoot + "/render/image/"
		buckets = storageRoot + "/bucket"
	)

	add("GET HEAD OPTIONS", "/img/"+named, plain)
	for _, route := range []string{
		"/info/", "/embed/", objects, objects + "public/", objects + "authenticated/",
		renders + "public/", renders + "authenticated/",
	} {
		add("GET HEAD", route+named, plain)
	}
	add("GET HEAD", objects+"sign/"+named, at(n.signedObject))
	add("GET HEAD", renders+"sign/"+named, at(n.signedRender))
	for _, route := range []string{
		objects + "info/" + named, objects + "info/public/" + named, objects + "info/authenticated/" + named,
		buckets, buckets + "/{bucket}", "/", "/studio", "/studio/", "/studio/cropper.js",
		"/api/images/{bucket}", "/api/images/" + named, "/api/albums", "/api/overviews/{bucket}/{container}",
	} {
		add("GET", route, plain)
	}
	for kind, slug := range []string{n.imageSlug, n.albumSlug} {
		page := []string{"/i/", "/a/"}[kind]
		add("GET HEAD", page+"{slug}", at(page+slug))
		add("POST", page+"{slug}/view", at(page+slug+"/view"))
	}
	add("GET", "/oembed", at(n.oEmbed()))
	add("GET", "/api/previews/"+named, at("/api/previews/"+privateImage))
	for _, route := range []string{"/api/me", "/api/sign-in", "/api/shares"} {
		add("GET", route, plain)
	}

	for _, route := range []string{"/graphql", "/graphql/"} {
		add("POST", route, with(object{"query": "{ objects { id } }"}))
	}
	add("GET", "/api/generation-progress/{containerId}", at("/api/generation-progress/shelf"))
	add("POST", "/register-image/{objectId}", n.inventory.registration())
	for _, e := range n.uploads.routes() {
		add(e.Method, e.Route, e)
	}

	add("POST", objects+"sign/"+named, with(object{"expiresIn": 60}))
	add("POST", objects+"sign/{bucket}", with(object{"expiresIn": 60, "paths": []string{"quadrants.png"}}))
	add("POST", objects+"list/{bucket}", with(object{"prefix": "", "search": "quadrants"}))
	add("POST", objects+"list-v2/{bucket}", with(object{}))
	add("POST", objects+"upload/sign/"+named, at(objects+"upload/sign/photos/new.png"))
	red := flat(t, testimg.Red)
	add("PUT", objects+"upload/sign/"+named, uploadAs("", "", n.signedSlot, red))
	add("POST PUT", objects+named, uploadAs("", "", objects+"photos/new.png", red))
	add("POST", objects+"copy", with(object{"bucketId": "photos", "sourceKey": "new.png", "destinationKey": "a.png"}))
	add("POST", objects+"move", with(object{"bucketId": "photos", "sourceKey": "a.png", "destinationKey": "b.png"}))
	add("POST", buckets, with(object{"name": "another"}))
	add("PUT", buckets+"/{bucket}", with(object{"public": true}))
	add("PATCH", "/api/images/"+named, with(object{"title": "Quadrants"}))
	add("POST", "/api/albums", with(object{"title": "Another"}))
	add("POST", "/api/shares", with(object{"bucket": "photos", "key": "quadrants.png"}))
	add("PUT", "/api/overviews/{bucket}/{container}", with(shelfOf("Hammer")))
	empty := object{"container": "bare", "style": "thumbnail", "objects": []object{}}
	add("POST", "/api/overviews/{bucket}", with(object{"containers": []object{empty}}))

	add("GET DELETE", "/api/shares/{slug}", at("/api/shares/"+n.imageSlug))
	add("PATCH", "/api/albums/{id}", exchange{Path: n.album, Body: object{"title": "Renamed"}})
	add("GET DELETE", "/api/albums/{id}", at(n.album))
	for _, selection := range []string{"bucket=photos&key=quadrants.png", "maker=owner", "all=true"} {
		add("DELETE", "/api/shares", at("/api/shares?"+selection))
	}
	add("DELETE", "/api/overviews/{bucket}/{container}", plain)
	add("DELETE", storageRoot+"/cdn/"+named, plain)
	add("DELETE", storageRoot+"/cdn/{bucket}", plain)
	add("DELETE", storageRoot+"/cdn", plain)
	add("DELETE", objects+named, plain)
	add("DELETE", objects+"{bucket}", with(object{"prefixes": []string{"b.png"}}))
	add("POST", buckets+"/{bucket}/empty", plain)
	add("DELETE", buckets+"/{bucket}", plain)

	for _, path := range []string{
		"/", "/metrics", "/healthz", "/readyz", "/debug/pprof/", "/debug/pprof/heap", "/debug/pprof/symbol",
		"/debug/pprof/profile?seconds=1", "/debug/pprof/trace?seconds=0.01",
	} {
		route, _, _ := strings.Cut(path, "?")
		add(http.MethodGet, route, exchange{Admin: true, Path: path})
	}
	for _, scope := range []string{"", "&key=a.png", "&prefix=a"} {
		add(http.MethodPost, "/purge", exchange{Admin: true, Path: "/purge?bucket=icons" + scope})
	}
	add(http.MethodPost, "/notify", exchange{Admin: true, Body: object{"Records": []object{}}})
	return routes
}
