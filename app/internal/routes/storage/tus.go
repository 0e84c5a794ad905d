package storage

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/state/uploads"
	"github.com/refract/refract/internal/fault"
)

// Resumable uploads speak tus. docs/architecture.md says why not through tusd.
const (
	tusRoute      = prefix + "upload/resumable"
	tusSigned     = "/sign"
	tusVersion    = "1.0.0"
	tusExtensions = "creation,creation-with-upload,creation-defer-length,termination,expiration"
	tusChunkType  = "application/offset+octet-stream"
)

// mountTus must come before the rest of the API is mounted.
func (a *api) mountTus() {
	for _, path := range []string{tusRoute, tusRoute + "/"} {
		a.Proxy.Mount(path, a.serveTus)
		a.Proxy.MountOptions(path, a.describeTus)
	}
}

func (a *api) describeTus(ctx *fasthttp.RequestCtx) error {
	header := &ctx.Response.Header
	header.Set("Tus-Resumable", tusVersion)
	header.Set("Tus-Version", tusVersion)
	header.Set("Tus-Extension", tusExtensions)
	header.Set("Tus-Max-Size", strconv.FormatInt(a.Settings.MaxUpload, 10))
	return nil
}

func (a *api) serveTus(ctx *fasthttp.RequestCtx) error {
	if err := a.serve(ctx); err != nil {
		a.answerTusError(ctx, fault.From(err))
	}
	ctx.Response.Header.Set("Tus-Resumable", tusVersion)
	ctx.Response.Header.Set("Cache-Control", "no-store")
	return nil
}

// cutFolder is [strings.CutPrefix] for whole parts of a path.
func cutFolder(path, folder string) (rest string, found bool) {
	if path == folder || strings.HasPrefix(path, folder+"/") {
		return path[len(folder):], true
	}
	return path, false
}

// dispatchTus takes the path after [tusRoute].
func (c *call) dispatchTus(path string) error {
	path, signed := cutFolder(path, tusSigned)
	id := strings.Trim(path, "/")
	method := string(c.ctx.Method())
	if c.ctx.IsPost() {
		method = cmp.Or(c.header("X-HTTP-Method-Override"), method)
	}
	if method != http.MethodHead && c.header("Tus-Resumable") != tusVersion {
		return tusRefusal(http.StatusPreconditionFailed, "Tus-Resumable must be %s", tusVersion)
	}
	var handle func(uploads.Upload) error
	switch {
	case id == "" && method == http.MethodPost:
		return c.createUpload(signed)
	case id == "":
	case method == http.MethodHead:
		handle = c.reportUpload
	case method == http.MethodPatch:
		handle = c.continueUpload
	case method == http.MethodDelete:
		handle = c.terminateUpload
	}
	if handle == nil {
		return c.noSuchRoute()
	}
	if c.beforeBody && method != http.MethodPatch {
		return cmp.Or(c.checkUploader(signed), errNeedsBody)
	}
	u, err := c.ownUpload(id, signed)
	// One who has lost the right to write may still clear up.
	mayClearUp := method == http.MethodDelete && errors.Is(err, errPolicy)
	if err != nil && !mayClearUp {
		return err
	}
	return handle(u)
}

// answerUpload says how far an upload has come.
func (c *call) answerUpload(status int, u uploads.Upload) {
	c.ctx.SetStatusCode(status)
	header := &c.ctx.Response.Header
	header.Set("Upload-Offset", strconv.FormatInt(u.Offset(), 10))
	if u.Finished {
		header.Set("Tus-Complete", "1")
	} else {
		header.Set("Upload-Expires", u.Expires().UTC().Format(http.TimeFormat))
	}
}

func (c *call) reportUpload(u uploads.Upload) error {
	// A client takes a full offset for success, so the object must be there before it sees one.
	u, err := c.finishIfWhole(u)
	if err != nil {
		return err
	}
	c.answerUpload(http.StatusOK, u)
	header := &c.ctx.Response.Header
	header.Set("Upload-Metadata", u.Metadata)
	if u.Length == uploads.Deferred {
		header.Set("Upload-Defer-Length", "1")
	} else {
		header.Set("Upload-Length", strconv.FormatInt(u.Length, 10))
	}
	return nil
}

func (c *call) terminateUpload(u uploads.Upload) error {
	c.ctx.SetStatusCode(http.StatusNoContent)
	return c.uploads.Terminate(c, u.ID)
}

// byteCount reads a header that holds an offset or a length.
func (c *call) byteCount(name string) (int64, error) {
	count, err := strconv.ParseUint(c.header(name), 10, 62)
	// What is out of range comes as the largest number, and is refused as that.
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, invalid("%s must be a whole number of bytes", name)
	}
	return int64(count), nil
}
