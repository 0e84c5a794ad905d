package proxy

import (
	"slices"
	"strings"
	"time"

	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

// Request is a parsed image request. It is made by [Proxy.Parse], and holds no
// reference to the connection's buffers.
type Request struct {
	// Private keeps the response out of shared caches.
	Private bool
	// Expires, if set, is a time past which no cache may keep the response.
	Expires time.Time
	// Exact says that this transform was granted, and no other. Client hints do not change it.
	Exact bool
	// IgnoreHints keeps client hints from changing a transform that was checked against bounds.
	IgnoreHints bool
	// MayFallBack lets the bucket's [Config.Fallback] replace a missing or unreadable object.
	MayFallBack bool
	// CacheControl, if set, replaces [Config.CacheControl].
	CacheControl string

	name
	query *parsedQuery
}

// name is an object's bucket and key, and both joined by a slash.
type name struct{ bucket, key, label string }

// Bucket returns the object's bucket.
func (r Request) Bucket() string { return r.bucket }

// Key returns the object's key, decoded.
func (r Request) Key() string { return r.key }

// Options returns the transform that was asked for.
func (r Request) Options() transform.Options { return r.query.options }

// Query returns the transform as a canonical query.
func (r Request) Query() string { return r.query.canonical }

// Token returns the token parameter of a signed URL.
func (r Request) Token() string { return r.query.token }

// WithOptions returns the request with another transform.
func (r Request) WithOptions(o transform.Options) Request {
	q := *r.query
	if !slices.Equal(o.AutoFormats(), q.options.AutoFormats()) {
		q.negotiation = ownNegotiation(o)
	}
	q.options = o
	q.canonical = o.String()
	q.bySource = nil
	r.query = &q
	return r
}

// parsedQuery never changes, so one serves every request with the same query.
type parsedQuery struct {
	options   transform.Options
	canonical string
	// disposition is the Content-Disposition header, if one was asked for.
	disposition string
	// nonce is the value of v and its synonyms.
	nonce string
	token string
	// hasDPR is kept here as the options have it folded into their size.
	hasDPR bool
	// negotiation, if set, has the formats that this query allows in place of the server's.
	negotiation *negotiation
	// bySource remembers the results of forSource, by media type. It is nil for a query that serves one request.
	bySource *boundedmap.Map[*parsedQuery]
}

// forSource returns the query without what has no effect on a type of source.
func (q *parsedQuery) forSource(mediaType string) *parsedQuery {
	if q.bySource == nil {
		return q.simplifiedFor(mediaType)
	}
	if known, isKnown := q.bySource.Get(mediaType); isKnown {
		return known
	}
	return q.bySource.Ensure(mediaType, func() *parsedQuery { return q.simplifiedFor(mediaType) })
}

func (q *parsedQuery) simplifiedFor(mediaType string) *parsedQuery {
	if simplified := q.options.For(mediaType); simplified != q.options {
		return Request{query: q}.WithOptions(simplified).query
	}
	return q
}

// Parse reads "{bucket}/{key}" and a query string, both as they are on the wire.
// For an object and a query that were seen lately, it does not allocate.
func (p *Proxy) Parse(object, rawQuery []byte) (r Request, err error) {
	label := query.AppendUnescaped(make([]byte, 0, 512), object)
	if s, known := p.sources.known.GetBytes(label); known {
		r.name = s.name
	} else {
		r.name, err = parseName(string(label))
		if err != nil {
			return r, err
		}
	}
	if q, known := p.queries.GetBytes(rawQuery); known {
		r.query = q
		return r, nil
	}
	const longestRemembered = 1024
	raw := string(rawQuery)
	r.query, err = p.parseQuery(raw)
	if err == nil && len(raw) <= longestRemembered && r.query.token == "" {
		r.query.bySource = boundedmap.New[*parsedQuery](maxSourceTypes)
		p.queries.Set(raw, r.query)
	}
	return r, err
}

// Request is [Proxy.Parse] for a bucket and key that are decoded already.
func (p *Proxy) Request(bucket, key, rawQuery string) (Request, error) {
	if err := origin.CheckName(bucket, key); err != nil {
		return Request{}, fault.FromOrigin(err)
	}
	return p.Parse([]byte(query.EscapePath(bucket+"/"+key)), []byte(rawQuery))
}

func parseName(label string) (name, error) {
	bucket, key, _ := strings.Cut(label, "/")
	if err := origin.CheckName(bucket, key); err != nil {
		return name{}, fault.FromOrigin(err)
	}
	return name{bucket, key, label}, nil
}

func (p *Proxy) parseQuery(raw string) (*parsedQuery, error) {
	options, err := p.config.Parser.Parse(raw)
	if err != nil {
		return nil, err
	}
	q := &parsedQuery{options: options, canonical: options.String(), negotiation: ownNegotiation(options)}
	for parameter, value := range query.Pairs(raw) {
		switch isSet := !query.Unset(value); {
		case parameter == query.Download && (isSet || value == ""):
			q.disposition = attachment(value)
		case parameter == "dpr":
			q.hasDPR = isSet
		case parameter == "token" && isSet:
			q.token = value
		case query.IsVersion(parameter) && isSet:
			q.nonce += "&" + value
		}
	}
	return q, nil
}

// attachment follows RFC 6266: an ASCII name for old clients, then the real one.
func attachment(filename string) string {
	if filename == "" {
		return "attachment"
	}
	filename = query.FileName(strings.ToValidUTF8(filename, "_"))
	plain := strings.Map(func(r rune) rune {
		if r > '~' || r == '"' || r == '%' {
			return '_'
		}
		return r
	}, filename)
	header := `attachment; filename="` + plain + `"`
	if plain != filename {
		header += "; filename*=UTF-8''" + query.Escape(filename)
	}
	return header
}
