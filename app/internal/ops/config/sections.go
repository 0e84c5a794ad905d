package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// policyKeys are the keys of a bucket that make up its policy.
type policyKeys struct {
	rules                  map[access.Operation]setting.ByBucket[[]access.Rule]
	transforms, watermark  setting.ByBucket[string]
	widths                 setting.ByBucket[[]int]
	ownerPrefix, orgPrefix setting.ByBucket[string]
}

var rules = setting.ListOf(setting.Kind[access.Rule]{
	Name:    "rule",
	Accepts: "anyone, authenticated, owner, org, org:ROLE or service_role",
	Parse:   access.ParseRule,
})

var folderPrefix = setting.Kind[string]{
	Name:    "prefix",
	Accepts: "the start of a folder's name, without a slash, such as user-",
	Parse:   func(s string) (string, bool) { return s, !strings.Contains(s, "/") },
}

var objectKey = setting.Kind[string]{
	Name:    "key",
	Accepts: "the key of an object in the bucket",
	Parse: func(s string) (string, bool) {
		key := strings.TrimPrefix(s, "/")
		return key, key == "" || origin.CheckName("any", key) == nil
	},
}

func (l *loader) declareSections() {
	l.Section("presets", l.readPresets)
	l.Section("watermarks", l.readWatermarks)
	l.Section("overview-bonus", l.readOverviewBonus)

	l.BucketCacheControl = setting.BucketKey(l.Set, "cache-control", setting.HeaderValue)
	l.Fallbacks = setting.BucketKey(l.Set, "fallback", objectKey)
	transforms := setting.OneOf(access.AnyTransform, access.PresetsOnly, access.SignedOnly)
	l.policyKeys = policyKeys{
		rules: map[access.Operation]setting.ByBucket[[]access.Rule]{
			access.Read:   setting.BucketKey(l.Set, "read", rules),
			access.List:   setting.BucketKey(l.Set, "list", rules),
			access.Write:  setting.BucketKey(l.Set, "write", rules),
			access.Delete: setting.BucketKey(l.Set, "delete", rules),
		},
		transforms:  setting.BucketKey(l.Set, "transforms", transforms),
		widths:      setting.BucketKey(l.Set, "widths", setting.ListOf(setting.Count(1, 1e6))),
		watermark:   setting.BucketKey(l.Set, "watermark", setting.Name),
		ownerPrefix: setting.BucketKey(l.Set, "owner-prefix", folderPrefix),
		orgPrefix:   setting.BucketKey(l.Set, "org-prefix", folderPrefix),
	}
}

func (l *loader) gatherPolicies() {
	l.Policies = map[string]*access.Policy{}
	for _, bucket := range l.Buckets {
		policy := &access.Policy{
			Transforms:  l.policyKeys.transforms.For(bucket),
			Widths:      l.policyKeys.widths.For(bucket),
			Watermark:   l.policyKeys.watermark.For(bucket),
			OwnerPrefix: l.policyKeys.ownerPrefix.For(bucket),
			OrgPrefix:   l.policyKeys.orgPrefix.For(bucket),
		}
		for operation, rules := range l.policyKeys.rules {
			policy.Rules[operation] = rules.For(bucket)
		}
		l.Policies[bucket] = policy
	}
}

// readPresets takes a query string, or its parameters as a mapping.
func (l *loader) readPresets(section setting.Entry) {
	l.Presets = map[string]string{}
	for preset := range section.Entries("presets") {
		if text, isScalar := preset.Scalar(); isScalar {
			l.Presets[preset.Name] = text
			continue
		}
		var pairs []string
		for parameter := range preset.Entries("a preset") {
			value, _ := parameter.Text()
			pairs = append(pairs, query.Escape(parameter.Name)+"="+query.Escape(value))
		}
		l.Presets[preset.Name] = strings.Join(pairs, "&")
	}
}

func (l *loader) readWatermarks(section setting.Entry) {
	l.Watermarks = map[string]proxy.Watermark{}
	for entry := range section.Entries("watermarks") {
		defaults := transform.Watermark{Position: "southeast", Size: 0.25, Opacity: 0.7, Color: "white"}
		w := proxy.Watermark{Watermark: defaults}
		entry.Fields("watermark "+entry.Name, map[string]setting.Reader{
			"image":    setting.Into(&w.Object, setting.Text),
			"text":     setting.Into(&w.Text, setting.Text),
			"color":    setting.Into(&w.Color, setting.Name),
			"position": setting.Into(&w.Position, setting.Name),
			"size":     setting.Into(&w.Size, setting.Decimal(0)),
			"opacity":  setting.Into(&w.Opacity, setting.Decimal(0)),
		})
		bucket, key, _ := strings.Cut(w.Object, "/")
		hasText, hasImage := w.Text != "", w.Object != ""
		misnamed := hasImage && origin.CheckName(bucket, key) != nil
		if hasText == hasImage || misnamed {
			entry.Fail("watermark %s needs either a text, or an image as BUCKET/KEY", entry.Name)
		}
		if err := w.Check(); err != nil {
			entry.Fail("watermark %s: %w", entry.Name, err)
		}
		l.Watermarks[strings.ToLower(entry.Name)] = w
	}
}

func (l *loader) readOverviewBonus(section setting.Entry) {
	l.OverviewBonus = map[string]float64{}
	for objectType := range section.Entries("overview-bonus") {
		l.OverviewBonus[strings.ToLower(objectType.Name)], _ = setting.Parse(objectType, setting.Decimal(0))
	}
}

// checkNames finds faulty presets, and references to watermarks that do not exist.
func (l *loader) checkNames() {
	parser, err := l.Parser()
	if err != nil {
		l.Fail("%w", err)
	}
	for _, bucket := range slices.Sorted(maps.Keys(l.Policies)) {
		if _, err := parser.Parse("watermark=" + query.Escape(l.Policies[bucket].Watermark)); err != nil {
			l.Fail("bucket %s: %w", bucket, err)
		}
	}
}
