package config

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/state/fleet"
	"github.com/refract/refract/transform"
)

// Part is a part of the server that has settings of its own.
type Part interface {
	Declare(*setting.Set)
}

// Checker is a [Part] whose settings can be wrong in ways that their kinds do not show.
type Checker interface {
	Check(*setting.Set, *transform.Parser)
}

// Flags returns every flag of a server that has the given parts.
func Flags(parts []Part) *pflag.FlagSet { return declare(parts).Flags }

// loader is a configuration while it is read.
type loader struct {
	*Config
	*setting.Set
	policyKeys policyKeys
	originKeys originKeys
}

func declare(parts []Part) *loader {
	l := &loader{Config: &Config{}, Set: setting.NewSet()}
	l.declareFlags(l.Flags)
	l.declareSections()
	l.declareOriginKeys()
	for _, part := range parts {
		part.Declare(l.Set)
	}
	return l
}

// Load reads the settings of a server and its parts. Its error has a line for each mistake.
func Load(args []string, getenv func(string) string, parts []Part) (*Config, error) {
	l, err := read(args, getenv, parts, nil)
	if err != nil {
		return nil, err
	}
	if extra := l.Flags.Args(); len(extra) > 0 {
		l.Fail("unexpected argument %q; quote a * and write --flag=false to turn a flag off", extra[0])
	}
	l.checkOrigins()
	l.checkRedis()
	l.checkAPIKeys()
	if l.MaxUpload > 5<<30 {
		l.Fail("max-upload-bytes must be at most 5GiB, which is what S3 takes in one request")
	}
	// Faulty presets have been reported, and leave a parser of the others.
	parser, _ := l.Parser()
	for _, part := range parts {
		if checker, checks := part.(Checker); checks {
			checker.Check(l.Set, parser)
		}
	}
	if _, err := os.Stat(l.FaceCascade); err != nil && l.FaceCascade != "" {
		l.Fail("face-cascade: %w", err)
	}
	if l.CacheDir == "" && l.CacheDisk > 0 {
		l.Fail("cache-dir is required, as this user has no cache folder; or set cache-disk to 0")
	}
	return l.Config, l.Mistakes()
}

// LoadForTool reads the same settings for a command that needs no origin and
// may declare flags of its own. It also returns the arguments that are not flags.
func LoadForTool(
	args []string, getenv func(string) string, parts []Part, own *pflag.FlagSet,
) (*Config, []string, error) {
	l, err := read(args, getenv, parts, own)
	if err != nil {
		return nil, nil, err
	}
	return l.Config, l.Flags.Args(), l.Mistakes()
}

func read(args []string, getenv func(string) string, parts []Part, own *pflag.FlagSet) (*loader, error) {
	l := declare(parts)
	if err := l.Read(args, getenv, own); err != nil {
		return nil, err
	}
	l.fillDerived(l.IsGiven)
	l.gatherPolicies()
	l.gatherOrigins()
	l.checkNames()
	return l, nil
}

func (l *loader) checkRedis() {
	if l.Redis == "" {
		return
	}
	if client, err := fleet.OpenRedis(l.Redis); err != nil {
		l.Fail("redis %w", err)
	} else {
		_ = client.Close()
	}
}

func (l *loader) checkAPIKeys() {
	const shortest = 20
	for _, key := range l.Keys.SecretKeys {
		if len(key) < shortest {
			l.Fail("secret-keys: a key needs at least %d characters, as it may do anything", shortest)
		}
		if slices.Contains(l.Keys.PublishableKeys, key) || strings.HasPrefix(key, "sb_publishable_") {
			l.Fail("secret-keys has a publishable key, which everyone knows")
		}
	}
}
