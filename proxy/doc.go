// Package proxy serves images over HTTP. A request is parsed, authorised and
// matched to the current version of its source; its variant then comes from the
// cache, or from one render that all concurrent requests share.
//
// [Proxy] holds HTTP and routing. It calls a variantStore, and both call a sourceStore.
// A requestState (serve.go) carries one request through the three.
//
// # HTTP
//
// handler.go picks the route, and turns any error into JSON. request.go parses the URL into
// a [Request], about which [Config.Authorize] is asked. serve.go applies client hints
// (hints.go), reads Accept (negotiate.go) and gets the variant; original.go serves a request without
// a transform. conditional.go checks the If-* headers and Range, and response.go writes the response.
// If the object is missing or unreadable, fallback.go may start again with a fallback image.
// clients.go charges each request that causes a download or a render to its client's rate limit.
//
// # Sources
//
// sourcestore.go keeps what this process knows of each object (source.go). That is mostly a record
// (record.go): the origin's latest response, with a hash of the content. freshness.go decides whether
// the record may be relied on, and resolve.go acts on that decision and on the parameter v (nonces.go).
// fetch.go asks the origin, once for all who wait, within that origin's limits (upstream.go).
// download.go caches the body, unless shared.go finds another node's record of that version.
// held.go bounds the bodies that are in memory.
//
// # Variants
//
// variantstore.go makes the variant's key, with its watermark (watermark.go), and looks the key up.
// On a miss, render.go refuses what failed a moment ago (failures.go), joins any render of the same
// key (coalesce.go), asks the shared tier (shared.go), and gives the [Renderer] a job
// (renderer.go). sharedtier.go says whether a render waits for that tier.
// On a hit, upgrade.go may have the variant made again in a smaller format.
package proxy
