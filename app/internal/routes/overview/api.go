package overview

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/access/links"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
)

const prefix = "/api/overviews/"

const maxBody, maxBatch = 32 << 20, 100

var lists = httpbody.Lists{"objects": overviews.MaxObjects, "relations": overviews.MaxRelations, "containers": maxBatch}

// call is one request.
type call struct {
	overviews.Container
	ctx          *fasthttp.RequestCtx
	who          auth.Principal
	unidentified error
	// namesHome says that the request has named a folder, and not left that to the caller's rights.
	namesHome bool
}

func serve(store *overviews.Store, ctx *fasthttp.RequestCtx) error {
	c := &call{Container: overviews.Container{Store: store, Context: context.Background()}, ctx: ctx}
	c.who, c.unidentified = c.Guard.Identify(ctx)
	c.Maker = c.who.Subject
	c.MayShow = func(key string) bool { return c.may(access.Read, key) }
	path := query.UnescapePath(strings.TrimPrefix(string(ctx.URI().PathOriginal()), prefix))
	var name string
	c.Bucket, name, _ = strings.Cut(path, "/")
	c.address(name)
	var (
		answer any
		err    error
	)
	switch {
	case ctx.IsPost() && name == "":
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

// address takes "{folder}/{container}", or a container alone. That is in the
// caller's own folder, if the policy keeps them to one.
func (c *call) address(path string) {
	var folder string
	if folder, c.Name, c.namesHome = strings.Cut(path, "/"); c.namesHome {
		c.Home = folder + "/"
		return
	}
	c.Home, c.Name = "", path
	if c.may(access.Write, c.Folder()) {
		return
	}
	if _, own := c.Guard.AllowedIn(c.who, access.Write, c.Bucket); own != nil {
		c.Home = own[0]
	} else if _, own := c.Guard.AllowedIn(c.who, access.Read, c.Bucket); own != nil && !c.may(access.Read, c.Folder()) {
		c.Home = own[0]
	}
}

// authorise goes by the rules for the container's images.
func (c *call) authorise(op access.Operation) error {
	if c.Name == "" || c.Home == "/" || strings.Contains(c.Name, "/") {
		return httpbody.Invalid("a container needs a name without a slash, which may follow one folder")
	}
	if err := origin.CheckName(c.Bucket, c.Folder()); err != nil {
		return err
	}
	if c.may(op, c.Folder()) {
		return c.Proxy.Charge(c.ctx)
	}
	if c.unidentified != nil {
		return c.unidentified
	}
	return access.Forbidden()
}

func (c *call) may(op access.Operation, key string) bool {
	if op == access.Read {
		return c.Guard.MayRead(c.who, c.Bucket, key)
	}
	return c.Guard.Allows(c.who, op, c.Bucket, key)
}

// putBody draws the description that the request carries.
func (c *call) putBody() (none overviews.Summary, _ error) {
	if err := c.authorise(access.Write); err != nil {
		return none, err
	}
	var d *overviews.Description
	if err := c.Bodies().ReadJSON(c.ctx, maxBody, lists, &d); err != nil {
		return none, err
	}
	if d == nil {
		return none, httpbody.Invalid(`the body is empty; {} draws again, and an empty container is {"objects":[]}`)
	}
	return c.put(d)
}

func (c *call) put(d *overviews.Description) (none overviews.Summary, _ error) {
	if d.Objects != nil {
		return c.withURL(c.Draw(d))
	}
	found, err := c.Complete(d)
	// The answer would tell of objects that the caller did not send.
	if found && !c.may(access.Read, c.Folder()) {
		return none, access.Forbidden()
	}
	if err != nil {
		return none, err
	}
	drawn, err := c.Draw(d)
	if !found {
		drawn.Warnings = append(drawn.Warnings, `there are no "objects", sent or kept, so the container is drawn empty`)
	}
	return c.withURL(drawn, err)
}

// withURL adds a signed URL if the bucket is private and the caller may read it.
func (c *call) withURL(a overviews.Summary, err error) (overviews.Summary, error) {
	if err != nil {
		return a, err
	}
	r, _ := c.Proxy.Request(c.Bucket, a.Key, "")
	if a.URL, err = c.Linker.URL(c.ctx, c.who, r); err != nil {
		a.URL = links.Image{Base: c.Linker.Base(c.ctx), Bucket: c.Bucket, Key: a.Key}.Plain(r.Options())
	}
	return a, nil
}

// get also looks in the other places that the caller may read, unless a folder is named.
func (c *call) get() (overviews.Summary, error) {
	if err := c.authorise(access.Read); err != nil {
		return overviews.Summary{}, err
	}
	latest, err := c.Latest()
	_, others := c.Guard.AllowedIn(c.who, access.Read, c.Bucket)
	first := c.Home
	for _, c.Home = range slices.Concat([]string{""}, others) {
		if errors.Is(err, origin.ErrNotFound) && !c.namesHome && c.Home != first && c.may(access.Read, c.Folder()) {
			latest, err = c.Latest()
		}
	}
	return c.withURL(latest, err)
}

func (c *call) delete() (map[string]int, error) {
	if err := c.authorise(access.Delete); err != nil {
		return nil, err
	}
	deleted, err := c.Delete()
	return map[string]int{"deleted": deleted}, err
}
