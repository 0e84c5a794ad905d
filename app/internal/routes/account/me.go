package account

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/internal/fault"
)

type caller struct {
	auth.Principal
	SignedIn       bool              `json:"signed_in"`
	Buckets        []bucketRights    `json:"buckets"`
	Presets        []string          `json:"presets"`
	Effects        map[string]string `json:"effects"`
	Watermarks     []string          `json:"watermarks"`
	MaxUploadBytes int64             `json:"max_upload_bytes"`
}

// bucketRights has, for each operation, the prefixes in which it is allowed.
type bucketRights struct {
	ID     string   `json:"id"`
	Public bool     `json:"public"`
	Read   []string `json:"read"`
	List   []string `json:"list"`
	Write  []string `json:"write"`
	Delete []string `json:"delete"`
	// These bound the transforms of all but service_role.
	Transforms string `json:"transforms"`
	Widths     []int  `json:"widths"`
}

func (a *api) describeCaller(ctx *fasthttp.RequestCtx) error {
	if !ctx.IsGet() {
		return fault.New(http.StatusNotFound, "no_such_route", "/api/me takes GET")
	}
	who, err := a.Guard.Identify(ctx)
	if err == nil {
		err = a.Proxy.Charge(ctx)
	}
	if err != nil {
		return err
	}
	all, err := a.Objects.Buckets(context.Background())
	if err != nil {
		return fault.FromOrigin(err)
	}
	me := caller{
		Principal:      who,
		SignedIn:       who.SignedIn(),
		Buckets:        []bucketRights{},
		Presets:        a.Guard.Parser.Presets(),
		Effects:        a.Guard.Parser.Effects(),
		Watermarks:     slices.AppendSeq([]string{}, maps.Keys(a.Settings.Watermarks)),
		MaxUploadBytes: a.Settings.MaxUpload,
	}
	slices.Sort(me.Watermarks)
	for _, bucket := range all {
		if rights := a.rightsIn(bucket.Name, who); len(rights.List)+len(rights.Write) > 0 {
			me.Buckets = append(me.Buckets, rights)
		}
	}
	return httpbody.WriteJSON(ctx, me)
}

func (a *api) rightsIn(bucket string, who auth.Principal) bucketRights {
	reach := func(op access.Operation) []string {
		whole, folders := a.Guard.AllowedIn(who, op, bucket)
		if whole {
			return []string{""}
		}
		return append([]string{}, folders...)
	}
	rights := bucketRights{
		ID: bucket, Read: reach(access.Read), List: reach(access.List), Write: []string{}, Delete: []string{},
	}
	policy := a.Guard.Policy(bucket)
	rights.Transforms = cmp.Or(policy.Transforms, access.AnyTransform)
	rights.Widths = slices.Sorted(slices.Values(policy.Widths))
	rights.Public, _ = a.Guard.IsPublic(bucket)
	if a.Origins.CheckWritable(bucket) == nil {
		rights.Write = reach(access.Write)
		rights.Delete = reach(access.Delete)
	}
	return rights
}
