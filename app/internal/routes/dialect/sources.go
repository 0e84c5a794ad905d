package dialect

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
)

// object is what a source selects.
type object struct {
	bucket, key string
	// version is the source's query.
	version string
}

// location is a source or a prefix of some, in the form in which they are compared.
type location struct {
	// site is the scheme, host and port, and empty for a path alone.
	site     string
	segments []string
	query    string
}

func forbiddenSource(why string) error {
	return fault.New(http.StatusForbidden, "forbidden_source", "the source %s", why)
}

// parseLocation decodes a web URL's path, and a path alone if it is part of a URL.
func parseLocation(source string, pathIsEncoded bool) (l location, _ error) {
	scheme, rest, hasScheme := strings.Cut(source, "://")
	if hasScheme = hasScheme && !strings.ContainsAny(scheme, "/?"); !hasScheme {
		scheme, rest = "", source
	}
	scheme = strings.ToLower(scheme)
	isWeb := scheme == "http" || scheme == "https"
	isEncoded := isWeb || !hasScheme && pathIsEncoded
	if isEncoded {
		rest, _, _ = strings.Cut(rest, "#")
	}
	if isEncoded || hasScheme && scheme != "local" {
		rest, l.query, _ = strings.Cut(rest, "?")
	}
	if hasScheme {
		var host string
		host, rest, _ = strings.Cut(rest, "/")
		if strings.ContainsAny(host, `@\`) {
			return l, forbiddenSource("has a user's name or a backslash in its host")
		}
		if isWeb {
			host = strings.TrimSuffix(strings.ToLower(host), map[string]string{"http": ":80", "https": ":443"}[scheme])
		}
		l.site = scheme + "://" + host
	} else {
		rest = strings.TrimPrefix(rest, "/")
	}
	if isEncoded {
		rest = query.UnescapePath(rest)
	}
	for segment := range strings.SplitSeq(rest, "/") {
		// Only a web server resolves dots. In any other key they are refused later.
		switch {
		case scheme == "local" && segment == "":
		case !isWeb || segment != "." && segment != "..":
			l.segments = append(l.segments, segment)
		case segment == "..":
			l.segments = l.segments[:max(0, len(l.segments)-1)]
		}
	}
	return l, nil
}

// mapping sends the sources below a prefix to a place. Without a bucket, their next segment names it.
type mapping struct {
	prefix location
	to     origins.Place
}

func newMapping(prefix string, to origins.Place) (mapping, error) {
	l, err := parseLocation(prefix, false)
	l.segments = slices.DeleteFunc(l.segments, func(segment string) bool { return segment == "" })
	return mapping{l, to}, err
}

// sources never leads to anything but a bucket, so no URL can name a host to fetch from.
type sources struct {
	// mappings has the longest prefixes first.
	mappings []mapping
	// ownOrigins are not below the main origin's address, whatever their name.
	ownOrigins map[string]origins.Own
}

func newSources(stated []mapping, all origins.Config) sources {
	s := sources{slices.Clone(stated), all.Own}
	addSite := func(address, bucket string) {
		if site, err := url.Parse(address); err == nil && (site.Scheme == "http" || site.Scheme == "https") {
			site.User = nil
			m, _ := newMapping(site.String(), origins.Place{Bucket: bucket})
			s.mappings = append(s.mappings, m)
		}
	}
	for _, bucket := range slices.Sorted(maps.Keys(all.Own)) {
		addSite(all.Own[bucket].Location, bucket)
	}
	addSite(all.Main, "")
	slices.SortStableFunc(s.mappings, func(a, b mapping) int { return len(b.prefix.segments) - len(a.prefix.segments) })
	return s
}

// find takes a path alone for a key of home.
func (s sources) find(source string, pathIsEncoded bool, home origins.Place) (object, error) {
	l, err := parseLocation(source, pathIsEncoded)
	if err != nil {
		return object{}, err
	}
	in := func(place origins.Place, rest []string) (object, error) {
		if place.Bucket == "" && len(rest) > 0 {
			place.Bucket, rest = rest[0], rest[1:]
		}
		return object{place.Bucket, place.Prefix + strings.Join(rest, "/"), l.query}, nil
	}
	for _, m := range s.mappings {
		depth := len(m.prefix.segments)
		if m.prefix.site != l.site || len(l.segments) <= depth || !slices.Equal(l.segments[:depth], m.prefix.segments) {
			continue
		}
		if _, isElsewhere := s.ownOrigins[l.segments[depth]]; m.to.Bucket != "" || !isElsewhere {
			return in(m.to, l.segments[depth:])
		}
	}
	switch scheme, host, _ := strings.Cut(l.site, "://"); {
	case scheme == "s3", scheme == "local":
		return in(origins.Place{Bucket: host}, l.segments)
	case scheme == "" && home.Bucket != "":
		return in(home, l.segments)
	}
	return object{}, forbiddenSource("is under no bucket's origin, and under none of the dialect's sources")
}
