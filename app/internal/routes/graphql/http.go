package graphql

import (
	"bytes"
	"context"
	"encoding/json"
	"mime"
	"net/http"

	"github.com/99designs/gqlgen/graphql"
	"github.com/valyala/fasthttp"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/internal/fault"
)

const maxOperationBytes = 1 << 20

func (a *api) serve(ctx *fasthttp.RequestCtx) error {
	err := a.answer(ctx)
	if err == nil {
		return nil
	}
	httpbody.Drain(ctx)
	refusal := *classify(err)
	body := graphql.Response{Errors: gqlerror.List{a.publicError(err)}}
	// Apollo reads the errors of another status only as a failure of the network.
	if refusal.Status == http.StatusUnauthorized {
		return httpbody.WriteJSON(ctx, body)
	}
	refusal.JSON = body
	return &refusal
}

func (a *api) answer(ctx *fasthttp.RequestCtx) error {
	if len(bytes.TrimSuffix(ctx.URI().PathOriginal(), []byte("/"))) > len("/graphql") || !ctx.IsGet() && !ctx.IsPost() {
		return fault.New(http.StatusNotFound, "no_such_route", "/graphql takes POST, GET or a WebSocket")
	}
	if err := a.Proxy.Charge(ctx); err != nil {
		return err
	}
	c := a.identify(ctx)
	c.onlyReads = ctx.IsGet()
	mediaType, parameters, _ := mime.ParseMediaType(string(ctx.Request.Header.ContentType()))
	var (
		text json.RawMessage
		err  error
	)
	switch {
	case ctx.IsGet() && bytes.EqualFold(ctx.Request.Header.Peek("Upgrade"), []byte("websocket")):
		return a.upgrade(ctx, c)
	case ctx.IsGet():
		text, err = operationInQuery(ctx.QueryArgs())
	case mediaType == "multipart/form-data":
		return a.answerForm(ctx, c, parameters["boundary"])
	default:
		err = a.Bodies().ReadJSON(ctx, maxOperationBytes, nil, &text)
	}
	if err != nil {
		return err
	}
	params, err := parseOperation(text)
	if err != nil {
		return err
	}
	return a.run(ctx, c, params)
}

func operationInQuery(args *fasthttp.Args) (json.RawMessage, error) {
	fields := map[string]any{"query": string(args.Peek("query")), "operationName": string(args.Peek("operationName"))}
	for _, name := range []string{"variables", "extensions"} {
		if text := args.Peek(name); len(text) > 0 {
			fields[name] = json.RawMessage(text)
		}
	}
	text, err := json.Marshal(fields)
	if err != nil {
		return nil, httpbody.Invalid("variables and extensions must be JSON")
	}
	return text, nil
}

func parseOperation(text []byte) (*graphql.RawParams, error) {
	params := &graphql.RawParams{}
	decoder := json.NewDecoder(bytes.NewReader(text))
	// As a float, a whole number would not do for an Int or an ID.
	decoder.UseNumber()
	if decoder.Decode(params) != nil || params.Query == "" && params.Extensions == nil {
		return nil, httpbody.Invalid(`the request must be one operation, as {"query": "…", "variables": {…}}`)
	}
	return params, nil
}

// run has a context of its own, as the connection's ends as soon as a shutdown begins.
func (a *api) run(request *fasthttp.RequestCtx, c *caller, params *graphql.RawParams) error {
	ctx := graphql.StartOperationTrace(context.WithValue(context.Background(), callerKey{}, c))
	operation, refusals := a.executor.CreateOperationContext(ctx, params)
	if refusals != nil {
		const mostShown = 20
		ctx = graphql.WithOperationContext(ctx, operation)
		return httpbody.WriteJSON(request, a.executor.DispatchError(ctx, refusals[:min(len(refusals), mostShown)]))
	}
	respond, ctx := a.executor.DispatchOperation(ctx, operation)
	return httpbody.WriteJSON(request, respond(ctx))
}
