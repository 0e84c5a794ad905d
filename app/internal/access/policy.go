package access

import (
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/internal/query"
)

// Operation is something that a policy allows.
type Operation int

// The operations.
const (
	Read Operation = iota
	List
	Write
	Delete
	operations
)

// Rule names who may do an operation, as the config spells it: "anyone",
// "authenticated", "owner", "org", "org:ROLE" or "service_role".
type Rule string

// ParseRule also takes the long spellings of "org".
func ParseRule(text string) (Rule, bool) {
	name, role, hasRole := strings.Cut(text, ":")
	name = strings.ToLower(strings.TrimSpace(name))
	role = strings.TrimSpace(role)
	switch name {
	case "org", "organization", "organisation":
		if hasRole {
			return Rule("org:" + role), role != ""
		}
		return "org", true
	case "anyone", "authenticated", "owner", auth.ServiceRole:
		return Rule(name), !hasRole
	}
	return "", false
}

// grants returns whether the rule lets the principal at the whole bucket, and
// otherwise the one top folder, if any.
func (r Rule) grants(who auth.Principal, p *Policy) (whole bool, folder string) {
	role, forRole := strings.CutPrefix(string(r), "org:")
	switch {
	case r == "anyone":
		return true, ""
	case !who.SignedIn():
		return false, ""
	case r == "owner":
		return false, folderOf(p.OwnerPrefix, who.Subject)
	case r == "org", forRole && role == who.OrgRole:
		return false, folderOf(p.OrgPrefix, who.Org)
	}
	return r == "authenticated", ""
}

func folderOf(prefix, id string) string {
	if id == "" {
		return ""
	}
	return prefix + id
}

// The values of [Policy.Transforms].
const (
	AnyTransform = "any"
	PresetsOnly  = "presets"
	SignedOnly   = "signed"
)

// Policy is what the config says of a bucket. The zero value lets only service_role in.
type Policy struct {
	Rules [operations][]Rule
	// Transforms and Widths bound the variants that anonymous clients can make a server render.
	Transforms string
	Widths     []int
	// Watermark, if set, is on everything that anyone but service_role reads.
	Watermark string
	// OwnerPrefix and OrgPrefix come before the ID in the name of a user's and an organisation's folder.
	OwnerPrefix, OrgPrefix string
}

// MixesFolders reports whether a user's folder and an organisation's can have the same name.
func (p *Policy) MixesFolders() bool {
	rules := slices.Concat(p.Rules[:]...)
	isOrg := func(r Rule) bool { return strings.HasPrefix(string(r), "org") }
	mayBeEqual := strings.HasPrefix(p.OwnerPrefix, p.OrgPrefix) || strings.HasPrefix(p.OrgPrefix, p.OwnerPrefix)
	return mayBeEqual && slices.Contains(rules, "owner") && slices.ContainsFunc(rules, isOrg)
}

func (p *Policy) boundsTransforms() bool {
	return p.Transforms == SignedOnly || p.Transforms == PresetsOnly || p.Widths != nil
}

// admitsWidths keeps the set of variants small: every free number would undo the list.
func (p *Policy) admitsWidths(canonical string) bool {
	hasWidth := false
	for name, value := range query.Pairs(canonical) {
		number, _ := strconv.Atoi(value)
		switch name {
		case "width", "height":
			if !slices.Contains(p.Widths, number) {
				return false
			}
			hasWidth = hasWidth || name == "width"
		case "quality":
			if number%5 != 0 {
				return false
			}
		case "frame":
			if number != 0 {
				return false
			}
		case "format", "formats", "format_fallback", "resize", "enlarge", "metadata", "progressive", "palette", "pass":
		default:
			return false
		}
	}
	return hasWidth
}
