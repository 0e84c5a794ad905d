package overview

import (
	"encoding/json"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/routes/internal/overviews"
	"github.com/refract/refract/internal/fault"
)

type batchItem struct {
	Container overviews.ID
	overviews.Description
}

func (c *call) batch() (any, error) {
	// Each is decoded by itself, as all of them at once could take many times the body.
	var request struct{ Containers []json.RawMessage }
	// A large body is read only for someone who may write somewhere.
	if whole, folders := c.Guard.AllowedIn(c.who, access.Write, c.Bucket); !whole && folders == nil {
		c.address("any")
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
		c.address(string(item.Container))
		var drawn overviews.Summary
		err := c.authorise(access.Write)
		if err == nil {
			drawn, err = c.put(&item.Description)
		}
		result := map[string]any{"container": item.Container}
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
