package config

import (
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/refract/refract/internal/access"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// readPresets takes a query string, or its parameters as a mapping.
func (l *loader) readPresets(section *yaml.Node) {
	l.Presets = map[string]string{}
	for name, preset := range l.mapping(section, "presets") {
		if preset.Kind == yaml.ScalarNode {
			l.Presets[name.Value] = preset.Value
			continue
		}
		var pairs []string
		for parameter, node := range l.mapping(preset, "a preset") {
			value, _ := l.scalar(node, parameter.Value)
			pairs = append(pairs, query.Escape(parameter.Value)+"="+query.Escape(value))
		}
		l.Presets[name.Value] = strings.Join(pairs, "&")
	}
}

var (
	rules = listOf(kind[access.Rule]{"rule", "anyone, authenticated, owner, org, org:ROLE or service_role", access.ParseRule})
	name  = kind[string]{"name", "a name", func(s string) (string, bool) { return strings.ToLower(s), true }}
)

// readBuckets starts each bucket from the settings of "*", wherever that stands.
func (l *loader) readBuckets(section *yaml.Node) {
	nodes := map[string]*yaml.Node{}
	for bucket, settings := range l.mapping(section, "buckets") {
		nodes[bucket.Value] = settings
	}
	l.Buckets = map[string]Bucket{}
	for _, bucket := range slices.Sorted(maps.Keys(nodes)) {
		b := l.Buckets[access.AllBuckets]
		l.fields(nodes[bucket], "bucket "+bucket, map[string]func(*yaml.Node, string){
			"cache-control":    field(l, &b.CacheControl, headerValue),
			"read":             field(l, &b.Policy.Rules[access.Read], rules),
			"list":             field(l, &b.Policy.Rules[access.List], rules),
			"write":            field(l, &b.Policy.Rules[access.Write], rules),
			"delete":           field(l, &b.Policy.Rules[access.Delete], rules),
			"transforms":       field(l, &b.Policy.Transforms, oneOf(access.AnyTransform, access.PresetsOnly, access.SignedOnly)),
			"widths":           field(l, &b.Policy.Widths, listOf(count(1, 1e6))),
			"watermark":        field(l, &b.Policy.Watermark, name),
			"render-on-upload": field(l, &b.RenderOnUpload, listOf(name)),
		})
		l.Buckets[bucket] = b
	}
}

func (l *loader) readWatermarks(section *yaml.Node) {
	l.Watermarks = map[string]proxy.Watermark{}
	for key, settings := range l.mapping(section, "watermarks") {
		w := proxy.Watermark{Watermark: transform.Watermark{Position: "southeast", Size: 0.25, Opacity: 0.7, Color: "white"}}
		l.fields(settings, "watermark "+key.Value, map[string]func(*yaml.Node, string){
			"image": field(l, &w.Object, text), "text": field(l, &w.Text, text), "color": field(l, &w.Color, name),
			"position": field(l, &w.Position, name), "size": field(l, &w.Size, decimal(0)), "opacity": field(l, &w.Opacity, decimal(0)),
		})
		bucket, objectKey, _ := strings.Cut(w.Object, "/")
		if (w.Text == "") == (w.Object == "") || w.Object != "" && origin.CheckName(bucket, objectKey) != nil {
			l.fail("%s: watermark %s needs either a text, or an image as BUCKET/KEY", l.at(key), key.Value)
		}
		if err := w.Check(); err != nil {
			l.fail("%s: watermark %s: %w", l.at(key), key.Value, err)
		}
		l.Watermarks[strings.ToLower(key.Value)] = w
	}
}

func (l *loader) readOverviewBonus(section *yaml.Node) {
	l.OverviewBonus = map[string]float64{}
	for objectType, node := range l.mapping(section, "overview-bonus") {
		var bonus float64
		field(l, &bonus, decimal(0))(node, objectType.Value)
		l.OverviewBonus[strings.ToLower(objectType.Value)] = bonus
	}
}

// checkNames finds faulty presets, and references to presets and watermarks that do not exist.
func (l *loader) checkNames() {
	parser, err := l.Parser()
	if err != nil {
		l.mistakes = append(l.mistakes, err)
	}
	for _, bucket := range slices.Sorted(maps.Keys(l.Buckets)) {
		references := []string{"watermark=" + query.Escape(l.Buckets[bucket].Policy.Watermark)}
		for _, preset := range l.Buckets[bucket].RenderOnUpload {
			references = append(references, "preset="+query.Escape(preset))
		}
		for _, reference := range references {
			if _, err := parser.Parse(reference); err != nil {
				l.fail("bucket %s: %w", bucket, err)
			}
		}
	}
}
