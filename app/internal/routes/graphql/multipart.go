package graphql

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"mime/multipart"
	"strconv"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/dustin/go-humanize"
	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/routes/internal/httpbody"
)

const maxFiles = 20

var errBadForm = httpbody.Invalid(`the form must have "operations", then "map", and then each file that the map names`)

// answerForm follows the GraphQL multipart convention. gqlgen's own reader has
// one limit for the whole body, and names its temporary files, which a crash would leave.
func (a *api) answerForm(ctx *fasthttp.RequestCtx, c *caller, boundary string) error {
	if c.unidentified != nil {
		return c.unidentified
	}
	body := a.Bodies().Open(ctx)
	form := multipart.NewReader(body, boundary)
	params, places, err := readFormHead(form)
	if err != nil {
		return cmp.Or(body.Err, err)
	}
	for len(places) > 0 {
		part, err := form.NextPart()
		if err != nil || places[part.FormName()] == nil {
			return cmp.Or(body.Err, error(errBadForm))
		}
		spool, err := httpbody.NewSpool(a.Settings.CacheDir)
		if err != nil {
			return err
		}
		defer spool.Close()
		size, err := io.Copy(spool, io.LimitReader(malformedIfFailing{part}, a.Settings.MaxUpload+1))
		if size > a.Settings.MaxUpload {
			const message = "%.200q is over the limit of %s (max-upload-bytes)"
			return overLimit(message, part.FileName(), humanize.IBytes(uint64(a.Settings.MaxUpload)))
		}
		if err != nil {
			return cmp.Or(body.Err, err)
		}
		upload := graphql.Upload{File: spool.Contents(), Filename: part.FileName(), Size: size}
		for _, path := range places[part.FormName()] {
			if !put(map[string]any{"variables": params.Variables}, strings.Split(path, "."), upload) {
				return httpbody.Invalid("the map names %.100q, which is not a null among the variables", path)
			}
		}
		delete(places, part.FormName())
	}
	httpbody.Drain(ctx)
	return a.run(ctx, c, params)
}

// malformedIfFailing tells a form that breaks off from a disk that is full.
type malformedIfFailing struct{ io.Reader }

func (r malformedIfFailing) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = errBadForm
	}
	return n, err
}

// readFormHead returns the operation, and the places in its variables that each file is for.
func readFormHead(form *multipart.Reader) (_ *graphql.RawParams, places map[string][]string, _ error) {
	var texts [2][]byte
	for i, name := range []string{"operations", "map"} {
		part, err := form.NextPart()
		if err != nil || part.FormName() != name {
			return nil, nil, errBadForm
		}
		if texts[i], _ = io.ReadAll(io.LimitReader(part, maxOperationBytes+1)); len(texts[i]) > maxOperationBytes {
			return nil, nil, overLimit("%s is over the limit of %s", name, humanize.IBytes(maxOperationBytes))
		}
	}
	if json.Unmarshal(texts[1], &places) != nil {
		return nil, nil, errBadForm
	}
	count := 0
	for _, paths := range places {
		count += max(1, len(paths))
	}
	if count > maxFiles {
		return nil, nil, overLimit("the request is over the limit of %d files", maxFiles)
	}
	params, err := parseOperation(texts[0])
	return params, places, err
}

// put replaces the null at a path, and reports whether there was one.
func put(within any, path []string, upload graphql.Upload) bool {
	var (
		value any
		set   func()
	)
	switch within := within.(type) {
	case map[string]any:
		if _, exists := within[path[0]]; exists {
			value, set = within[path[0]], func() { within[path[0]] = upload }
		}
	case []any:
		if i, err := strconv.Atoi(path[0]); err == nil && i >= 0 && i < len(within) {
			value, set = within[i], func() { within[i] = upload }
		}
	}
	if len(path) > 1 {
		return put(value, path[1:], upload)
	}
	if set == nil || value != nil {
		return false
	}
	set()
	return true
}
