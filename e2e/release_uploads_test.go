package e2e

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/refract/refract/internal/testkit/testimg"
)

// storedUploads has the paths of the resumable uploads that the release began.
type storedUploads struct {
	// Each of these has the first two chunks of content.
	byUser, byRole, signed, deferred, replacing string
	finished                                    string
	// signature is the token of the signed one.
	signature string
	content   []byte
}

// chunkSize gives an upload several pieces, so that their order is held too.
const chunkSize = 30

func tusRequest(who, method, path string, headers ...string) exchange {
	headers = append([]string{"Tus-Resumable", "1.0.0"}, headers...)
	return exchange{As: who, Method: method, Path: path, Headers: headers}
}

func tusCreation(who, path, name string, headers ...string) exchange {
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	metadata := fmt.Sprintf("%s,cacheControl %s,metadata %s",
		uploadMetadata(name, "image/png"), encode("1234"), encode(`{"lens":"wide"}`))
	headers = append(headers, "Upload-Metadata", metadata, "X-Robots-Tag", "noindex")
	e := tusRequest(who, http.MethodPost, path, headers...)
	e.Returns = []string{"Location", "Upload-Offset"}
	return e
}

func tusChunk(who, path string, offset int, chunk []byte, headers ...string) exchange {
	e := tusRequest(who, http.MethodPatch, path, append(headers, "Upload-Offset", fmt.Sprint(offset))...)
	e.Upload, e.Type, e.Returns = chunk, chunkType, []string{"Upload-Offset", "Tus-Resumable"}
	return e
}

func tusStatus(who, path string, headers ...string) exchange {
	e := tusRequest(who, http.MethodHead, path, headers...)
	e.Returns = []string{
		"Upload-Offset", "Upload-Length", "Upload-Defer-Length", "Upload-Metadata", "Upload-Expires", "Tus-Complete",
	}
	return e
}

func (s restored) storeUploads() (u storedUploads) {
	u.content = testimg.PNG(s.t, testimg.Quadrants(16, 12))
	length := []string{"Upload-Length", fmt.Sprint(len(u.content))}
	begin := func(who, endpoint, name string, credentials []string, headers ...string) string {
		created := s.send(tusCreation(who, endpoint, name, slices.Concat(credentials, headers)...)).Expect(s.t, 201)
		path := strings.TrimPrefix(created.Header.Get("Location"), releaseURL)
		for _, offset := range []int{0, chunkSize} {
			s.send(tusChunk(who, path, offset, u.content[offset:offset+chunkSize], credentials...)).Expect(s.t, 204)
		}
		return path
	}
	u.byUser = begin("owner", resumable, "teams/team/resumed.png", nil, length...)
	u.byRole = begin("service", resumable, "teams/team/by-role.png", nil, length...)
	u.deferred = begin("owner", resumable, "teams/team/deferred.png", nil, "Upload-Defer-Length", "1")
	u.replacing = begin("owner", resumable, "teams/team/plan.png", nil, append(length, "X-Upsert", "true")...)
	signing := sendAs("owner", http.MethodPost, storageRoot+"/object/upload/sign/teams/team/signed.png", object{})
	u.signature = s.must(signing)["token"].(string)
	u.signed = begin("", resumable+"/sign", "teams/team/signed.png", u.signedBy(), length...)
	u.finished = begin("owner", resumable, "teams/team/finished.png", nil, length...)
	s.send(u.rest("owner", u.finished)).Expect(s.t, 204)
	return u
}

func (u storedUploads) signedBy() []string { return []string{"X-Signature", u.signature} }

func (u storedUploads) rest(who, path string, headers ...string) exchange {
	return tusChunk(who, path, 2*chunkSize, u.content[2*chunkSize:], headers...)
}

func (u storedUploads) reads() []exchange {
	options := exchange{Method: http.MethodOptions, Path: resumable, Returns: []string{"Tus-Version", "Tus-Resumable"}}
	return []exchange{
		options,
		tusStatus("owner", u.byUser),
		tusStatus("owner", u.deferred),
		tusStatus("owner", u.finished),
		tusStatus("", u.signed, u.signedBy()...),
		downloadAs("owner", "/img/teams/team/finished.png"),
	}
}

func (u storedUploads) refusals() []exchange {
	return []exchange{
		tusRequest("outsider", http.MethodHead, u.byUser),
		tusRequest("service", http.MethodHead, u.byUser),
		tusChunk("owner", u.byUser, 0, u.content[:chunkSize]),
		readAs("owner", "/img/teams/team/resumed.png"),
	}
}

func (u storedUploads) changes() []exchange {
	const last = 3 * chunkSize
	overridden := tusChunk("owner", u.byUser, last, u.content[last:], "X-HTTP-Method-Override", http.MethodPatch)
	overridden.Method = http.MethodPost
	length := []string{"Upload-Length", fmt.Sprint(len(u.content))}
	withCreation := tusCreation("owner", resumable, "teams/team/at-once.png", length...)
	withCreation.Upload, withCreation.Type, withCreation.Returns = u.content, chunkType, []string{"Upload-Offset"}
	return []exchange{
		// A new piece goes beside the release's, and then all are joined.
		tusChunk("owner", u.byUser, 2*chunkSize, u.content[2*chunkSize:last]),
		overridden,
		u.rest("service", u.byRole),
		u.rest("owner", u.deferred, length...),
		u.rest("owner", u.replacing),
		u.rest("", u.signed, u.signedBy()...),
		withCreation,
	}
}

func (u storedUploads) readsAfterChanges() []exchange {
	reads := []exchange{
		tusStatus("owner", u.byUser),
		readAs("owner", storageRoot+"/object/info/teams/team/resumed.png"),
	}
	for _, name := range []string{"resumed", "by-role", "deferred", "plan", "signed", "at-once"} {
		reads = append(reads, downloadAs("owner", "/img/teams/team/"+name+".png"))
	}
	// Only this answer shows an object's owner.
	removal := object{"prefixes": []string{"team/resumed.png"}}
	return append(reads, sendAs("service", http.MethodDelete, storageRoot+"/object/teams", removal))
}

func (u storedUploads) routes() (routes []exchange) {
	add := func(route string, e exchange) {
		e.Route = route
		routes = append(routes, e)
	}
	for _, kind := range []struct {
		endpoint, path string
		credentials    []string
	}{{resumable, u.byRole, nil}, {resumable + "/sign", u.signed, u.signedBy()}} {
		options := exchange{Method: http.MethodOptions, Returns: []string{"Tus-Extension", "Tus-Max-Size"}}
		add(kind.endpoint, options)
		headers := append([]string{"Upload-Length", "9"}, kind.credentials...)
		add(kind.endpoint, tusCreation("", "", "teams/team/signed.png", headers...))
		add(kind.endpoint+"/{id}", tusRequest("", http.MethodHead, kind.path, kind.credentials...))
		add(kind.endpoint+"/{id}", tusChunk("", kind.path, 2*chunkSize, []byte("more"), kind.credentials...))
		add(kind.endpoint+"/{id}", tusRequest("", http.MethodDelete, kind.path, kind.credentials...))
	}
	return routes
}
