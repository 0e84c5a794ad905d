package e2e

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func signedWith(method jwt.SigningMethod, key any, id string, claims jwt.MapClaims) string {
	token := jwt.NewWithClaims(method, claims)
	token.Header["kid"] = id
	text, _ := token.SignedString(key)
	return text
}

const policies = `
buckets:
  everyone: {read: anyone, list: anyone, write: anyone, delete: anyone}
  members:  {read: authenticated, list: authenticated, write: authenticated, delete: authenticated}
  homes:    {read: owner, list: owner, write: owner, delete: owner}
  teams:    {read: org, list: org, write: "org:admin", delete: "org:admin"}
  inbox:    {write: anyone}
  outbox:   {read: anyone, delete: anyone}
`

// attempt tries an operation on bucket/folder/cat.png, and says whether it went through.
type attempt struct {
	needs string
	try   func(s *server, token, bucket, key string) (service.Response, bool)
}

func reading(route, suffix string) attempt {
	return attempt{"read", func(s *server, token, bucket, key string) (service.Response, bool) {
		r := s.as(token, http.MethodGet, route+bucket+"/"+key+suffix, nil)
		return r, r.Status == 200
	}}
}

func posting(needs, method string, request func(bucket, key string) (path string, body any), success string) attempt {
	return attempt{needs, func(s *server, token, bucket, key string) (service.Response, bool) {
		path, body := request(bucket, key)
		r := s.as(token, method, "/storage/v1/object/"+path, body, "x-upsert", "true")
		return r, r.Status == 200 && bytes.Contains(r.Body, []byte(success))
	}}
}

func attempts(cat []byte) map[string]attempt {
	transfer := func(verb string, outward bool) func(bucket, key string) (string, any) {
		return func(bucket, key string) (string, any) {
			if outward {
				return verb, object{
					"bucketId":          bucket,
					"sourceKey":         key,
					"destinationBucket": "inbox",
					"destinationKey":    rand.Text(),
				}
			}
			return verb, object{
				"bucketId":          "outbox",
				"sourceKey":         "cat.png",
				"destinationBucket": bucket,
				"destinationKey":    key,
			}
		}
	}
	sign := func(b, k string) (string, any) { return "sign/" + b + "/" + k, object{"expiresIn": 9} }
	signBatch := func(b, k string) (string, any) { return "sign/" + b, object{"expiresIn": 9, "paths": []string{k}} }
	list := func(b, k string) (string, any) { return "list/" + b, object{"prefix": strings.Split(k, "/")[0]} }
	listAll := func(b, _ string) (string, any) { return "list-v2/" + b, object{} }
	upload := func(b, k string) (string, any) { return b + "/" + k, cat }
	signUpload := func(b, k string) (string, any) { return "upload/sign/" + b + "/" + k, object{} }
	remove := func(b, k string) (string, any) { return b, object{"prefixes": []string{k}} }
	return map[string]attempt{
		"img":           reading("/img/", ""),
		"img variant":   reading("/img/", "?w=10"),
		"info":          reading("/info/", ""),
		"embed":         reading("/embed/", ""),
		"download":      reading("/storage/v1/object/", ""),
		"object info":   reading("/storage/v1/object/info/", ""),
		"render":        {"read with a token", reading("/storage/v1/render/image/authenticated/", "?width=10").try},
		"public":        {"public", reading("/storage/v1/object/public/", "").try},
		"public render": {"public", reading("/storage/v1/render/image/public/", "?width=10").try},
		"sign":          posting("sign", http.MethodPost, sign, "token="),
		"sign a batch":  posting("sign", http.MethodPost, signBatch, "token="),
		"copy from":     posting("sign", http.MethodPost, transfer("copy", true), "Key"),
		"list":          posting("sign", http.MethodPost, list, "cat.png"),
		"list all":      posting("sign", http.MethodPost, listAll, "cat.png"),
		"upload":        posting("write", http.MethodPost, upload, "Key"),
		"sign upload":   posting("write", http.MethodPost, signUpload, "token"),
		"copy to":       posting("write", http.MethodPost, transfer("copy", false), "Key"),
		"move from":     posting("remove", http.MethodPost, transfer("move", true), "moved"),
		"remove":        posting("remove", http.MethodDelete, remove, "cat.png"),
	}
}

func TestWhoMayDoWhatOnEveryRoute(t *testing.T) {
	t.Parallel()
	cat := flat(t, testimg.Red)
	const all, users = "anonymous forged anon alice bob mallory service", "alice bob mallory service"
	buckets := map[string]struct{ folder, read, write string }{
		"everyone":       {"x", all, all},
		"members":        {"x", users, users},
		"homes":          {"alice", "alice service", "alice service"},
		"teams":          {"acme", "alice bob service", "alice service"},
		"plain":          {"alice", "service", "service"},
		"open":           {"x", "service", "service"},
		"refract-system": {"x", "", ""},
	}
	files := map[string][]byte{"inbox/keep": nil, "outbox/cat.png": cat}
	for bucket, b := range buckets {
		files[bucket+"/"+b.folder+"/cat.png"] = cat
	}
	dir := folderWith(t, files)
	s := startSecured(t, dir, policies, "--log-level", "debug")
	s.asService(http.MethodPut, "/storage/v1/bucket/open", object{"public": true}).Expect(t, 200)
	tokens := map[string]string{
		"anonymous": "",
		"forged":    signedWith(jwt.SigningMethodHS256, []byte("guess"), "", jwt.MapClaims{"role": "service_role"}),
		"anon":      bearer(user{role: "anon", subject: "alice"}),
		"alice":     bearer(alice),
		"service":   bearer(serviceRole),
		"bob":       bearer(user{role: "authenticated", subject: "bob", org: "acme", orgRole: "viewer"}),
		"mallory":   bearer(user{role: "authenticated", subject: "ali", org: "ac", orgRole: "admin"}),
	}
	for bucket, b := range buckets {
		key := b.folder + "/cat.png"
		isPublic := bucket == "open" || bucket == "everyone"
		for name, a := range attempts(cat) {
			// Service goes first, so that every refusal is of something that is cached.
			for _, who := range slices.Backward(strings.Fields(all)) {
				may := func(list string) bool { return slices.Contains(strings.Fields(list), who) }
				hasToken := who != "anonymous" && who != "forged"
				want := map[string]bool{
					"read":              may(b.read) || isPublic,
					"read with a token": hasToken && (may(b.read) || isPublic),
					"public":            isPublic,
					"sign":              hasToken && may(b.read),
					"write":             hasToken && may(b.write),
					"remove":            hasToken && may(b.write),
				}[a.needs]
				response, got := a.try(s, tokens[who], bucket, key)
				caching := response.Header.Get("Cache-Control")
				shareable := !strings.Contains(caching, "private") && caching != "no-store"
				switch {
				case got != want:
					t.Errorf("%s, %s in %s: got %d %.100q, want allowed %v",
						who, name, bucket, response.Status, response.Body, want)
				case got && a.needs == "remove":
					s.upload(bucket+"/"+key, cat)
				case got && !isPublic && shareable:
					t.Errorf("%s in %s may be kept by a shared cache: %q", name, bucket, caching)
				case !got:
					absent, _ := a.try(s, tokens[who], bucket, b.folder+"/dog.png")
					sameBody := strings.ReplaceAll(string(absent.Body), "dog", "cat") == string(response.Body)
					if absent.Status != response.Status || !sameBody {
						t.Errorf("%s, %s in %s: the refusal shows that the key exists: %s and %s",
							who, name, bucket, response.Body, absent.Body)
					}
				}
			}
		}
	}
	for _, request := range [][2]string{
		{"POST", "bucket"},
		{"PUT", "bucket/open"},
		{"DELETE", "bucket/open"},
		{"POST", "bucket/everyone/empty"},
		{"DELETE", "cdn/open"},
	} {
		response := s.as(tokens["alice"], request[0], "/storage/v1/"+request[1], object{"name": "new", "public": false})
		expectMentions(t, string(response.Body), "AccessDenied")
	}
	if strings.Contains(s.Log(), "eyJ") {
		t.Error("a token is in the log")
	}
}

func TestNothingIsWrittenWithoutASecret(t *testing.T) {
	t.Parallel()
	config := service.WriteFile(t, t.TempDir(), "c.yaml", []byte(`buckets: {"*": {write: anyone}}`))
	s := start(t, catFolder(t), "--config", config)
	withEmptySecret := signedWith(jwt.SigningMethodHS256, []byte{}, "", jwt.MapClaims{"role": "service_role"})
	for _, token := range []string{withEmptySecret, bearer(alice)} {
		expectRefusal(t, s.as(token, http.MethodPost, "/storage/v1/object/photos/new", []byte("x")), "AccessDenied")
	}
	s.as("", http.MethodPut, "/api/overviews/photos/box", object{}).Expect(t, 401)
	rendered := s.as("", http.MethodGet, "/storage/v1/render/image/public/photos/cat.jpg?width=200", nil)
	testimg.ExpectQuadrants(t, rendered.Image(t), 200, 100)
}

func TestBearerTokens(t *testing.T) {
	t.Parallel()
	curve, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	modular, _ := rsa.GenerateKey(rand.Reader, 2048)
	point, _ := curve.PublicKey.Bytes()
	encode := base64.RawURLEncoding.EncodeToString
	jwks := fmt.Sprintf(`{"keys":[{"kty":"EC","kid":"ec","crv":"P-256","x":%q,"y":%q},`+
		`{"kty":"RSA","kid":"rsa","e":"AQAB","n":%q}]}`,
		encode(point[1:33]), encode(point[33:]), encode(modular.N.Bytes()))
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, jwks) }))
	defer issuer.Close()
	s := startSecured(t, catFolder(t), "buckets: {photos: {read: authenticated}}",
		"--jwks", issuer.URL, "--jwt-audience", "refract", "--jwt-old-secrets", "older,old")

	claims := jwt.MapClaims{"sub": 42, "aud": "refract"}
	foreignClaims := jwt.MapClaims{"sub": "a", "aud": "other"}
	expiredClaims := jwt.MapClaims{"sub": "a", "exp": 1}
	minted, _ := run(t, []string{"REFRACT_JWT_SECRET=" + secret}, "token", "--sub", "alice", "--expires", "90s")
	for name, c := range map[string]struct {
		token  string
		status int
	}{
		"minted":               {strings.TrimSpace(minted), 200},
		"old secret":           {signedWith(jwt.SigningMethodHS256, []byte("old"), "", claims), 200},
		"ES256":                {signedWith(jwt.SigningMethodES256, curve, "ec", claims), 200},
		"RS256":                {signedWith(jwt.SigningMethodRS256, modular, "rsa", claims), 200},
		"another audience":     {signedWith(jwt.SigningMethodES256, curve, "ec", foreignClaims), 401},
		"public key as secret": {signedWith(jwt.SigningMethodHS256, modular.N.Bytes(), "rsa", claims), 401},
		"unsigned":             {signedWith(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, "", claims), 401},
		"expired":              {signedWith(jwt.SigningMethodHS256, []byte(secret), "", expiredClaims), 401},
		"a URL's":              {urlToken("photos/cat.jpg"), 401},
		"no user":              {bearer(user{role: "anon"}), 403},
	} {
		t.Run(name, func(t *testing.T) {
			s.as(c.token, http.MethodGet, "/img/photos/cat.jpg?w=10", nil).Expect(t, c.status)
		})
	}
	response := s.as(strings.TrimSpace(minted), http.MethodGet, "/img/photos/cat.jpg?w=10", nil)
	response.Expect(t, 200, "Vary", "Accept, Authorization")
	var maxAge int
	_, err := fmt.Sscanf(response.Header.Get("Cache-Control"), "private, max-age=%d", &maxAge)
	if err != nil || maxAge > 90 {
		t.Errorf("the answer may outlive its token: %s", response.Header.Get("Cache-Control"))
	}
}

func TestSignedURLs(t *testing.T) {
	t.Parallel()
	s := startSecured(t, catFolder(t), "", "--log-level", "debug")
	sign := func(target, expires string) string {
		url, _ := run(t, []string{"REFRACT_JWT_SECRET=" + secret}, "sign", target, "--expires", expires)
		_, token, _ := strings.Cut(strings.TrimSpace(url), "/img/photos/cat.jpg?token=")
		return token
	}
	const transform = "photos/cat.jpg?w=100&crop=400,200,800,400"
	token := sign(transform, "1h")
	testimg.ExpectQuadrants(t, s.get("photos/cat.jpg?token="+token).Image(t), 100, 50)
	widened := s.get("photos/cat.jpg?w=1600&token="+sign(transform, "2h")).Expect(t, 200, "Cache-Status", memoryHit)
	testimg.ExpectQuadrants(t, widened.Image(t), 100, 50)
	original := s.as("", http.MethodGet, "/storage/v1/object/sign/photos/cat.jpg?token="+token, nil)
	expectRefusal(t, original, "InvalidSignature")
	s.as("", http.MethodGet, "/info/photos/cat.jpg?token="+token, nil).Expect(t, 403)
	s.as("", http.MethodGet, "/embed/photos/cat.jpg?token="+token, nil).Expect(t, 401)
	s.get("photos/dog.jpg?token="+token).Expect(t, 403)
	s.get("photos/cat.jpg?token="+token+"x").Expect(t, 401)
	upload := s.as("", http.MethodPut, "/storage/v1/object/upload/sign/photos/cat.jpg?token="+token, []byte("x"))
	expectRefusal(t, upload, "InvalidSignature")

	supabase := func(claims jwt.MapClaims) service.Response {
		claims["url"] = "photos/cat.jpg"
		token := signedWith(jwt.SigningMethodHS256, []byte(secret), "", claims)
		return s.as("", http.MethodGet, "/storage/v1/render/image/sign/photos/cat.jpg?width=7&token="+token, nil)
	}
	future := time.Now().Add(time.Minute)
	theirs := supabase(jwt.MapClaims{
		"exp":             future.Unix(),
		"transformations": "height:80,width:40,resize:undefined,gravity:fp:1:0.5,later:1",
	})
	theirs.Expect(t, 200, "Expires", future.UTC().Format(http.TimeFormat))
	testimg.Expect(t, theirs.Image(t), 40, 80, testimg.Green, testimg.Green, testimg.Yellow, testimg.Yellow)
	expectRefusal(t, supabase(jwt.MapClaims{"exp": 1}), "InvalidJWT")
	expectRefusal(t, supabase(jwt.MapClaims{}), "InvalidJWT")
	expectRefusal(t, supabase(jwt.MapClaims{"exp": future.Unix(), "upsert": false}), "InvalidSignature")
	if strings.Contains(s.Log(), "eyJ") {
		t.Error("a token is in the log")
	}
}

func TestBucketsBoundTheirTransforms(t *testing.T) {
	t.Parallel()
	cat := flat(t, testimg.Red)
	const config = `buckets:
  '*': {read: anyone}
  presets: {transforms: presets}
  widths: {widths: [10, 20]}
  signed: {transforms: signed}`
	dir := folderWith(t, map[string][]byte{"presets/a": cat, "widths/a": cat, "signed/a": cat})
	s := startSecured(t, dir, config, "--client-hints")
	for target, status := range map[string]int{
		"presets/a":                   200,
		"presets/a?preset=avatar":     200,
		"presets/a?preset=avatar&q=3": 403,
		"presets/a?w=10":              403,
		"widths/a?w=10&format=png":    200,
		"widths/a?w=10&dpr=2&q=75":    200,
		"widths/a?preset=small":       200,
		"widths/a?w=11":               403,
		"widths/a?w=10&h=7":           403,
		"widths/a?w=10&blur=1":        403,
		"widths/a?format=avif":        403,
		"signed/a":                    200,
		"signed/a?preset=avatar":      403,
	} {
		s.get(target).Expect(t, status)
	}
	expectRefusal(t, s.as("", http.MethodGet, "/storage/v1/render/image/public/signed/a?width=5", nil), "AccessDenied")
	for _, bucket := range []string{"presets", "widths", "signed"} {
		token := urlToken(bucket + "/a")
		expectRefusal(t, s.as("", http.MethodGet, "/storage/v1/render/image/public/"+bucket+"/a", nil), "AccessDenied")
		withToken := s.as("", http.MethodGet, "/storage/v1/render/image/sign/"+bucket+"/a?token="+token, nil)
		expectRefusal(t, withToken, "AccessDenied")
	}
	token := urlToken("widths/a")
	for _, target := range []string{"widths/a?w=10", "widths/a?w=10&token=" + token, "presets/a?preset=placeholder"} {
		testimg.Expect(t, s.get(target, "Sec-CH-DPR", "3").Expect(t, 200).Image(t), 10, 10, testimg.Red)
	}
	s.asService(http.MethodGet, "/img/signed/a?w=5", nil).Expect(t, 200, "Vary", "Accept, Authorization")
	signing := object{"expiresIn": 60, "transform": object{"width": 5}}
	anon := bearer(user{role: "anon"})
	expectRefusal(t, s.as(anon, http.MethodPost, "/storage/v1/object/sign/signed/a", signing), "AccessDenied")
	expectRefusal(t, s.as(bearer(alice), http.MethodPost, "/storage/v1/object/sign/widths/a", signing), "AccessDenied")
	var signed struct{ SignedURL string }
	s.as(bearer(alice), http.MethodPost, "/storage/v1/object/sign/signed/a", signing).JSON(t, &signed)
	testimg.Expect(t, s.as("", http.MethodGet, "/storage/v1"+signed.SignedURL, nil).Image(t), 5, 5, testimg.Red)
}

func TestUserAndOrganisationOfOneIDCanBeKeptApart(t *testing.T) {
	t.Parallel()
	red := flat(t, testimg.Red)
	dir := folderWith(t, map[string][]byte{"apart/user-42/a": red, "apart/org-42/a": red, "apart/org-7/a": red})
	s := startSecured(t, dir, `buckets:
  mixed: {read: [owner, org]}
  apart: {read: [owner, org], owner-prefix: user-, org-prefix: org-}`)
	if log := s.Log(); !strings.Contains(log, "bucket=mixed") || strings.Contains(log, "bucket=apart") {
		t.Errorf("the warnings are not of the mixed bucket alone:\n%s", log)
	}
	token, _ := run(t, nil, "token", "--jwt-secret", secret, "--sub", "42", "--org", "7")
	for folder, status := range map[string]int{"user-42": 200, "org-7": 200, "org-42": 403} {
		s.get("apart/"+folder+"/a", "Authorization", "Bearer "+strings.TrimSpace(token)).Expect(t, status)
	}
}
