package storage

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/proxy"
)

// authorizer is a route's way of authorising a read.
type authorizer func(*call, proxy.Request) (access.Grant, error)

func (c *call) asAnonymous(r proxy.Request) (access.Grant, error) {
	return c.Guard.ReadAs(auth.Principal{}, errNoBucket, r)
}

// asAnyone counts a missing or bad token as none.
func (c *call) asAnyone(r proxy.Request) (access.Grant, error) {
	var err error
	if c.who, err = c.Guard.Identify(c.ctx); err != nil {
		return c.asAnonymous(r)
	}
	return c.Guard.ReadAs(c.who, nil, r)
}

func (c *call) asBearer(r proxy.Request) (_ access.Grant, err error) {
	if c.who, err = c.Guard.Identify(c.ctx); err != nil {
		return access.Grant{}, denied(err.Error())
	}
	return c.Guard.ReadAs(c.who, nil, r)
}

// byToken gives the original, so it refuses a token that names a transform.
func (c *call) byToken(r proxy.Request) (access.Grant, error) {
	grant, err := c.signedRead(r)
	if grant.Request().Exact {
		return access.Grant{}, fault.New(http.StatusForbidden, access.CodeWrongToken,
			"the token names a transform, so it works on /render/image/sign only")
	}
	return grant, err
}

func (c *call) signedRead(r proxy.Request) (access.Grant, error) {
	if r.Token() == "" {
		return access.Grant{}, invalid("querystring must have required property 'token'")
	}
	return c.Guard.ReadSigned(r)
}

// parseOriginal reads the request without its transform parameters, valid or not.
func (c *call) parseOriginal() (proxy.Request, error) {
	var kept []string
	for name, value := range query.Pairs(string(c.ctx.URI().QueryString())) {
		switch name {
		case "download", "token", "v", "cachenonce", "t":
			kept = append(kept, name+"="+query.Escape(value))
		}
	}
	return c.Proxy.Parse([]byte(c.object), []byte(strings.Join(kept, "&")))
}

func downloading(allow authorizer) func(*call) error {
	return func(c *call) error {
		r, err := c.parseOriginal()
		if err != nil {
			return err
		}
		return c.serve(allow, r)
	}
}

func rendering(allow authorizer) func(*call) error {
	return func(c *call) error {
		r, err := c.Proxy.Parse([]byte(c.object), c.ctx.URI().QueryString())
		if err != nil {
			return err
		}
		return c.serve(allow, c.rendered(r))
	}
}

func (c *call) signedRender(r proxy.Request) (access.Grant, error) {
	return c.signedRead(c.rendered(r))
}

// rendered makes a request without parameters a re-encoding, as a render route promises.
// It comes before the guard, which must judge what is served.
func (c *call) rendered(r proxy.Request) proxy.Request {
	if !r.Options().IsOriginal() {
		return r
	}
	options, _ := c.Guard.Parser.Parse("format=auto")
	return r.WithOptions(options)
}

func (c *call) serve(allow authorizer, asked proxy.Request) error {
	grant, err := allow(c, asked)
	if err != nil {
		return err
	}
	if err := c.Proxy.Serve(c.ctx, grant); err != nil {
		return c.explainMissing(err)
	}
	r := grant.Request()
	header := &c.ctx.Response.Header
	stored := objects.Describe(c.bucket, c.key, c.Proxy.Known(r))
	header.Add("X-Robots-Tag", cmp.Or(stored.Robots, "none"))
	if r.Token() != "" && !r.Expires.IsZero() {
		header.Add("Expires", r.Expires.UTC().Format(http.TimeFormat))
	}
	isUpload := r.Options().IsOriginal() && stored.Format != 0
	hasContent := header.StatusCode() == http.StatusOK || header.StatusCode() == http.StatusPartialContent
	// An upload comes back with the type that it was given. That is the uploader's
	// claim, so whatever is not a PDF is sandboxed.
	if isUpload && hasContent {
		header.SetContentType(stored.ContentType)
		if stored.ContentType != "application/pdf" {
			header.Set("Content-Security-Policy", proxy.Sandbox)
		}
	}
	if strings.Contains(strings.ToLower(string(header.ContentType())), "text/html") {
		header.SetContentType("text/plain")
	}
	return nil
}

// explainMissing tells service_role, who may know, that it is the bucket that is missing.
func (c *call) explainMissing(err error) error {
	if c.who.IsService() && fault.FromOrigin(err).Status == http.StatusNotFound {
		if exists, unknown := c.Objects.HasBucket(c, c.bucket); unknown == nil && !exists {
			return errNoBucket
		}
	}
	return err
}

func describing(allow authorizer) func(*call) error {
	return func(c *call) error {
		r, err := c.parseOriginal()
		if err == nil {
			_, err = allow(c, r)
		}
		if err != nil {
			return err
		}
		o, err := c.Objects.Find(c, c.bucket, c.key)
		if err != nil {
			return c.explainMissing(err)
		}
		metadata, err := c.Objects.UserMetadata(c, o)
		if err != nil {
			return err
		}
		return c.answer(map[string]any{
			"id":            o.ID,
			"name":          o.Key,
			"version":       o.Revision,
			"bucket_id":     o.Bucket,
			"size":          o.Size,
			"content_type":  o.ContentType,
			"cache_control": cacheControlOf(o),
			"etag":          etagOf(o),
			"metadata":      orEmpty(metadata),
			"last_modified": timestamp(o.Modified),
			"created_at":    timestamp(o.Created),
		})
	}
}

func orEmpty(metadata json.RawMessage) json.RawMessage {
	if metadata == nil {
		return json.RawMessage("{}")
	}
	return metadata
}

func cacheControlOf(o objects.Object) string { return cmp.Or(o.CacheControl, "no-cache") }

// etagOf allows for a web origin, whose versions are quoted already.
func etagOf(o objects.Object) string {
	return `"` + strings.Trim(strings.TrimPrefix(o.Version, "W/"), `"`) + `"`
}

// row is an object as listings show it.
func row(o objects.Object, name string) map[string]any {
	return map[string]any{
		"name":             name,
		"id":               o.ID,
		"created_at":       timestamp(o.Created),
		"updated_at":       timestamp(o.Modified),
		"last_accessed_at": timestamp(o.Modified),
		"metadata": map[string]any{
			"eTag":           etagOf(o),
			"size":           o.Size,
			"mimetype":       o.ContentType,
			"cacheControl":   cacheControlOf(o),
			"lastModified":   timestamp(o.Modified),
			"contentLength":  o.Size,
			"httpStatusCode": http.StatusOK,
		},
	}
}

func (c *call) fullRow(o objects.Object) (map[string]any, error) {
	metadata, err := c.Objects.UserMetadata(c, o)
	r := row(o, o.Key)
	r["bucket_id"] = o.Bucket
	r["version"] = o.Revision
	r["user_metadata"] = orEmpty(metadata)
	r["owner"], r["owner_id"] = nil, nil
	if o.Owner != "" {
		r["owner"], r["owner_id"] = o.Owner, o.Owner
	}
	return r, err
}
