package dialect

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/transform"
)

// Group is the dialects that the settings file lists.
type Group struct {
	dialects []*dialect
	// sources are for all of them.
	sources []mapping
	set     *setting.Set
}

// dialect is one entry of that list.
type dialect struct {
	kind
	urlParser
	*setup
	host, path     string
	opens          []string
	stated         []mapping
	usesOwnCaching bool
}

// setup is what a parser needs to know of its dialect and its server.
type setup struct {
	routes.Settings
	sources sources
	// defaultPlace is where a source that is only a path lies.
	defaultPlace origins.Place
}

// Declare adds the group's sections.
func (g *Group) Declare(set *setting.Set) {
	g.set = set
	set.Section("sources", readSources(&g.sources))
	set.Section("dialects", func(list setting.Entry) {
		for item := range list.Items() {
			g.readDialect(item)
		}
	})
}

func (g *Group) readDialect(item setting.Entry) {
	d := &dialect{setup: &setup{}}
	var names []string
	for _, k := range kinds {
		names = append(names, k.name)
	}
	for field := range item.Entries("a dialect") {
		if strings.EqualFold(field.Name, "kind") {
			name, isGiven := setting.Parse(field, setting.OneOf(names...))
			if i := slices.Index(names, name); i >= 0 {
				d.kind = kinds[i]
			} else if isGiven {
				return
			}
		}
	}
	if d.name == "" {
		item.Fail("a dialect needs a kind: %s", setting.OneOf(names...).Accepts)
		return
	}
	var folder string
	readers := map[string]setting.Reader{
		"kind":    func(setting.Entry) {},
		"host":    setting.Into(&d.host, hostName),
		"path":    setting.Into(&d.path, pathPrefix),
		"bucket":  setting.Into(&d.defaultPlace, setting.Place),
		"prefix":  setting.Into(&folder, setting.Text),
		"opens":   setting.Into(&d.opens, setting.ListOf(setting.BucketName)),
		"sources": readSources(&d.stated),
	}
	d.urlParser = d.newParser(d.setup, g.set, readers)
	item.Fields("the "+d.name+" dialect", readers)
	isSigned, err := d.check()
	isPlace := true
	if folder = strings.Trim(folder, "/"); folder != "" {
		d.defaultPlace, isPlace = origins.ParsePlace(d.defaultPlace.String() + "/" + folder)
	}
	switch {
	case err != nil:
		item.Fail("%w", err)
	case !isPlace || folder != "" && d.defaultPlace.Prefix == "":
		item.Fail("prefix must be a folder of the dialect's bucket")
	case d.opens != nil && !isSigned:
		item.Fail("opens needs signed URLs: a key and salt for imgproxy, or a token for imgix")
	case slices.ContainsFunc(g.dialects, d.claimsAs):
		item.Fail("two dialects claim the same requests; give this one another host or path")
	}
	g.dialects = append(g.dialects, d)
}

var (
	hostName = setting.Kind[string]{Name: "host", Accepts: "a host name", Parse: func(s string) (string, bool) {
		if _, rest, isURL := strings.Cut(s, "://"); isURL {
			s = strings.TrimSuffix(rest, "/")
		}
		return string(withoutPort([]byte(strings.ToLower(s)))), !strings.ContainsAny(s, "/*@ ,")
	}}
	pathPrefix = setting.Kind[string]{Name: "path", Accepts: "a plain path", Parse: func(s string) (string, bool) {
		return strings.TrimRight("/"+strings.TrimLeft(s, "/"), "/"), !strings.ContainsAny(s, "?#* ")
	}}
	variable = regexp.MustCompile(`^\$(\w+|\{\w+\})$`)
)

// secret reads $NAME and ${NAME} from the environment. One that is empty would turn signing off.
func secret(set *setting.Set) setting.Kind[string] {
	const accepts = "a secret, or ${NAME} of a variable that is set"
	return setting.Kind[string]{Name: "text", Accepts: accepts, Parse: func(s string) (string, bool) {
		if variable.MatchString(s) {
			s = strings.TrimSpace(set.Getenv(strings.Trim(s, "${}")))
		}
		return s, s != ""
	}}
}

func readSources(into *[]mapping) setting.Reader {
	return func(section setting.Entry) {
		for e := range section.Entries("sources") {
			to, given := setting.Parse(e, setting.Place)
			m, err := newMapping(e.Name, to)
			if err != nil || !given {
				e.Fail("a source is PREFIX: BUCKET or BUCKET/FOLDER, and its prefix has no password")
			}
			*into = append(*into, m)
		}
	}
}

// Check finds what is wrong only beside the other settings.
func (g *Group) Check(set *setting.Set, _ *transform.Parser) {
	for _, d := range g.dialects {
		if d.host == "" && (d.path == "/img" || d.path == "/info") {
			set.Fail("dialects: the path %s would hide the server's own; add a host", d.path)
		}
	}
}

func (d *dialect) prepare(g *Group, settings routes.Settings) {
	d.Settings = settings
	d.sources = newSources(slices.Concat(d.stated, g.sources), settings.Origins)
	d.usesOwnCaching = !g.set.IsGiven("cache-control")
}

func (d *dialect) opensBucket(bucket string) bool {
	return slices.Contains(d.opens, bucket) || slices.Contains(d.opens, access.AllBuckets)
}

func (d *dialect) prefixes() []string {
	if d.defaultPaths != nil && d.path == "" {
		return d.defaultPaths
	}
	return []string{d.path}
}

func (d *dialect) isCatchAll() bool { return d.host == "" && d.path == "" && d.defaultPaths == nil }

func (d *dialect) claimsAs(other *dialect) bool {
	isShared := func(prefix string) bool { return slices.Contains(other.prefixes(), prefix) }
	return d.host == other.host && slices.ContainsFunc(d.prefixes(), isShared)
}

// inOrder puts the narrower of two claims first.
func (g *Group) inOrder() []*dialect {
	return slices.SortedStableFunc(slices.Values(g.dialects), func(a, b *dialect) int {
		return cmp.Or(len(b.prefixes()[0])-len(a.prefixes()[0]), len(b.host)-len(a.host))
	})
}

// match returns the path below the dialect's own, if a request is the dialect's.
func (d *dialect) match(host, path []byte) (rest []byte, matches bool) {
	if d.host != "" && string(withoutPort(host)) != d.host {
		return nil, false
	}
	for _, prefix := range d.prefixes() {
		if rest, isBelow := bytes.CutPrefix(path, []byte(prefix)); isBelow && (len(rest) == 0 || rest[0] == '/') {
			return rest, true
		}
	}
	return nil, false
}

func withoutPort(host []byte) []byte {
	if colon := bytes.LastIndexByte(host, ':'); colon > bytes.LastIndexByte(host, ']') {
		host = host[:colon]
	}
	return bytes.TrimSuffix(host, []byte("."))
}
