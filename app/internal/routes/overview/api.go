package overview

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/valyala/fasthttp"
	"github.com/zeebo/xxh3"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/access/links"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
)

const prefix = "/api/overviews/"

const maxBody, maxBatch = 32 << 20, 100

var lists = httpbody.Lists{"objects": maxObjects, "relations": maxRelations, "containers": maxBatch}

// api is safe for concurrent use.
type api struct {
	*routes.Site
	*Group
	records records.Table[record]

	// drawing keeps equal requests that arrive together from making a version each.
	drawing [64]sync.Mutex
}

// container is one request's subject.
type container struct {
	*api
	context.Context //nolint:containedctx // it lasts for one request
	ctx             *fasthttp.RequestCtx
	who             auth.Principal
	unidentified    error
	bucket, name    string
}

func (c *container) folder() string { return "overviews/containers/" + c.name + "/" }

func (c *container) recordID() string {
	return fmt.Sprintf("%s/%x", c.bucket, sha256.Sum256([]byte(c.name)))
}

func (c *container) lock() (unlock func()) {
	lock := &c.drawing[xxh3.HashString(c.recordID())%uint64(len(c.drawing))]
	lock.Lock()
	return lock.Unlock
}

func (a *api) serve(ctx *fasthttp.RequestCtx) error {
	c := &container{api: a, Context: context.Background(), ctx: ctx}
	c.who, c.unidentified = a.Guard.Identify(ctx)
	path := query.UnescapePath(strings.TrimPrefix(string(ctx.URI().PathOriginal()), prefix))
	c.bucket, c.name, _ = strings.Cut(path, "/")
	var (
		answer any
		err    error
	)
	switch {
	case ctx.IsPost() && c.name == "":
		answer, err = c.batch()
	case ctx.IsPut():
		answer, err = c.putBody()
	case ctx.IsGet():
		answer, err = c.get()
	case ctx.IsDelete():
		answer, err = c.delete()
	default:
		err = fault.New(http.StatusNotFound, "no_such_route",
			"an overview takes PUT, GET or DELETE, and a bucket takes POST")
	}
	if err != nil {
		httpbody.Drain(ctx)
		return fault.FromOrigin(err)
	}
	return httpbody.WriteJSON(ctx, answer)
}

// putBody draws the description that the request carries.
func (c *container) putBody() (summary, error) {
	if err := c.authorise(access.Write); err != nil {
		return summary{}, err
	}
	var d *Description
	if err := c.Bodies().ReadJSON(c.ctx, maxBody, lists, &d); err != nil {
		return summary{}, err
	}
	if d == nil {
		return summary{}, httpbody.Invalid(`the body is empty; an empty container is {"objects":[]}`)
	}
	return c.put(d)
}

// authorise goes by the rules for the container's pictures.
func (c *container) authorise(op access.Operation) error {
	if c.name == "" || strings.Contains(c.name, "/") {
		return httpbody.Invalid("a container needs a name without a slash")
	}
	if err := origin.CheckName(c.bucket, c.folder()); err != nil {
		return err
	}
	if c.may(op, c.folder()) {
		return c.Proxy.Charge(c.ctx)
	}
	if c.unidentified != nil {
		return c.unidentified
	}
	return access.Forbidden()
}

func (c *container) may(op access.Operation, key string) bool {
	if op == access.Read {
		return c.Guard.MayRead(c.who, c.bucket, key)
	}
	return c.Guard.Allows(c.who, op, c.bucket, key)
}

func (c *container) request(key, rawQuery string) (proxy.Request, error) {
	return c.Proxy.Request(c.bucket, key, rawQuery)
}

// withURL adds a signed URL if the bucket is private and the caller may read it.
func (c *container) withURL(a summary) summary {
	r, _ := c.request(a.Key, "")
	var err error
	if a.URL, err = c.Linker.URL(c.ctx, c.who, r); err != nil {
		a.URL = links.Image{Base: c.Linker.Base(c.ctx), Bucket: c.bucket, Key: a.Key}.Plain(r.Options())
	}
	return a
}

func (c *container) get() (summary, error) {
	if err := c.authorise(access.Read); err != nil {
		return summary{}, err
	}
	latest, err := c.records.Get(c, c.recordID())
	if err != nil {
		return summary{}, err
	}
	if latest.isDeleted() {
		return summary{}, origin.ErrNotFound
	}
	// The picture, or its whole bucket, may have been deleted by another way.
	if _, err := c.Objects.Stat(c, c.bucket, latest.Answer.Key); err != nil {
		return summary{}, err
	}
	for key, drawn := range latest.Sources {
		version, err := c.versionOf(key)
		if err != nil {
			return summary{}, err
		}
		latest.Answer.Stale = latest.Answer.Stale || version != drawn
	}
	return c.withURL(latest.Answer), nil
}

func (c *container) versionOf(key string) (string, error) {
	object, err := c.Objects.Stat(c, c.bucket, key)
	if errors.Is(err, origin.ErrNotFound) || errors.Is(err, origin.ErrInvalidName) {
		return "", nil
	}
	return object.Version, err
}

func (c *container) delete() (map[string]int, error) {
	if err := c.authorise(access.Delete); err != nil {
		return nil, err
	}
	defer c.lock()()
	if err := c.markDeleted(c, c.recordID()); err != nil {
		return nil, err
	}
	deleted := 0
	for picture, err := range c.Objects.List(c, c.bucket, origin.ListOptions{Prefix: c.folder() + "layout-v"}) {
		if err == nil {
			err = c.Objects.Remove(c, objects.Describe(c.bucket, picture.Key, picture.Object))
		}
		if err == nil {
			deleted++
		} else if !errors.Is(err, origin.ErrNotFound) {
			return nil, err
		}
	}
	return map[string]int{"deleted": deleted}, nil
}

type batchItem struct {
	Container ID
	Description
}

func (c *container) batch() (any, error) {
	// Each is decoded by itself, as all of them at once could take many times the body.
	var request struct{ Containers []json.RawMessage }
	// A large body is read only for someone who may write somewhere.
	if whole, folders := c.Guard.Reach(c.who, access.Write, c.bucket); !whole && folders == nil {
		c.name = "any"
		return nil, c.authorise(access.Write)
	}
	if err := c.Bodies().ReadJSON(c.ctx, maxBody, lists, &request); err != nil {
		return nil, err
	}
	if len(request.Containers) < 1 || len(request.Containers) > maxBatch {
		const message = `the body needs "containers": 1 to %d descriptions, each with its "container"`
		return nil, httpbody.Invalid(message, maxBatch)
	}
	for _, text := range request.Containers {
		if err := httpbody.Decode(text, &batchItem{}); err != nil {
			return nil, err
		}
	}
	results := []map[string]any{}
	failed := 0
	for _, text := range request.Containers {
		var item batchItem
		_ = httpbody.Decode(text, &item)
		c.name = string(item.Container)
		var drawn summary
		err := c.authorise(access.Write)
		if err == nil {
			drawn, err = c.put(&item.Description)
		}
		result := map[string]any{"container": c.name}
		if err == nil {
			result["overview"] = drawn
		} else {
			e := fault.FromOrigin(err)
			result["error"] = map[string]string{"code": e.Code, "message": e.Message}
			failed++
		}
		results = append(results, result)
	}
	return map[string]any{
		"results":   results,
		"total":     len(results),
		"succeeded": len(results) - failed,
		"failed":    failed,
	}, nil
}
