// Package proxy serves images over HTTP. A request is parsed, authorised and
// matched to the current version of its source; its variant then comes from the
// cache, or from one render that all concurrent requests share.
//
// # A request, file by file
//
// proxy.go wires the parts together. Then, in the order that a request meets them:
//
//  1. handler.go picks the route, and in the end turns any error into JSON.
//  2. request.go parses the path and the query into a [Request], about which
//     handler.go then asks [Config.Authorize].
//  3. serve.go makes a requestState, which carries the request through the steps below.
//  4. source.go holds what this process knows of the object. That is mostly a
//     record (record.go): the origin's latest answer, with a hash of the content.
//  5. freshness.go decides with nonces.go whether that record may be
//     relied on. If not, fetch.go asks the origin, once for all who wait, and
//     ratelimit.go charges a client that cannot do without the answer. download.go
//     puts the body in the cache, unless shared.go finds another node's record of
//     that version, and held.go bounds the bodies that are in memory. upstream.go
//     gives each origin its own limit, retries and metrics.
//  6. A request without a transform goes through original.go to the last step. For
//     any other, hints.go applies client hints, negotiate.go reads Accept, and
//     watermark.go finds the mark. These make the variant's key, which serve.go looks up.
//  7. On a miss, render.go takes over: failures.go refuses what failed a moment ago,
//     ratelimit.go charges the client if it has not yet, shared.go asks the other
//     nodes' tier, download.go opens the source, and the [Renderer] makes the variant.
//     sharedlookups.go says whether the render waits for that tier, and cost.go what an entry saves.
//     sharedrender.go shares that work, and cancels it when its last client has hung up.
//     On a hit, upgrade.go may have the variant made again in a smaller format.
//  8. conditional.go weighs the If-* headers and Range, and answer.go writes the
//     headers and the body.
//  9. If the object is missing or unreadable, fallback.go may start again with a fallback image.
package proxy
