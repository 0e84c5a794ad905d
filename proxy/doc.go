// Package proxy serves images over HTTP. A request is parsed, authorised and
// matched to the current version of its source; its variant then comes from the
// cache, or from one render that all concurrent requests share.
//
// # A request, file by file
//
// proxy.go wires the parts together. Then, in the order that a request meets them:
//
//  1. handler.go picks the route, asks [Config.Authorize], and turns an error into JSON.
//  2. request.go parses the path and the query into a [Request].
//  3. serve.go starts a visit, which carries the request through the steps below.
//  4. source.go holds what this process knows of the object. That is mostly a
//     record (record.go): the origin's latest answer, with a hash of the content.
//  5. freshness.go decides whether that record may be relied on. If not,
//     ratelimit.go charges the client and fetch.go asks the origin, once for all
//     who wait. download.go puts the body in the cache, and held.go bounds the
//     bodies that are in memory.
//  6. A request without a transform ends in original.go. For any other,
//     hints.go applies client hints, negotiate.go reads Accept, and watermark.go
//     finds the mark. These make the variant's key, which serve.go looks up.
//  7. On a miss, failures.go refuses what failed a moment ago, shared.go asks the
//     other nodes' tier, and render.go has the [Renderer] make the variant.
//  8. conditional.go weighs If-None-Match and Range, and answer.go writes the
//     headers and the body.
package proxy
