package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7/pkg/s3utils"
	"github.com/spf13/pflag"

	"github.com/refract/refract/internal/fleet"
	"github.com/refract/refract/origin"
)

// ErrHelp means that the arguments asked for the list of flags.
var ErrHelp = pflag.ErrHelp

// Usage lists the flags.
func Usage() string { return new(Config).declare().FlagUsages() }

// loader gathers mistakes instead of stopping at the first.
type loader struct {
	*Config
	flags    *pflag.FlagSet
	given    map[string]bool
	mistakes []error
}

func (l *loader) fail(format string, args ...any) {
	l.mistakes = append(l.mistakes, fmt.Errorf(format, args...))
}

// set applies a value, unless a source of higher precedence has given one.
func (l *loader) set(name, value, where string) {
	if l.given[name] {
		return
	}
	l.given[name] = true
	if err := l.flags.Lookup(name).Value.Set(value); err != nil {
		l.fail("%s %w", where, err)
	}
}

// Load reads the server's settings. Its error has a line for each mistake.
func Load(args []string, getenv func(string) string) (*Config, error) {
	l, err := read(args, getenv, nil)
	if err != nil {
		return nil, err
	}
	if extra := l.flags.Args(); len(extra) > 0 {
		l.fail("unexpected argument %q; quote a * and write --flag=false to turn a flag off", extra[0])
	}
	l.checkOrigin()
	l.checkFleet()
	if l.MaxUpload > 5<<30 {
		l.fail("max-upload-bytes must be at most 5GiB, which is what S3 takes in one request")
	}
	if _, err := os.Stat(l.FaceCascade); err != nil && l.FaceCascade != "" {
		l.fail("face-cascade: %w", err)
	}
	if l.CacheDir == "" && l.CacheDisk > 0 {
		l.fail("cache-dir is required, as this user has no cache folder; or set cache-disk to 0")
	}
	return l.Config, errors.Join(l.mistakes...)
}

// LoadForTool reads the same settings for a command that needs no origin and
// may declare flags of its own. It also returns the arguments that are not flags.
func LoadForTool(args []string, getenv func(string) string, own *pflag.FlagSet) (*Config, []string, error) {
	l, err := read(args, getenv, own)
	if err != nil {
		return nil, nil, err
	}
	return l.Config, l.flags.Args(), errors.Join(l.mistakes...)
}

func read(args []string, getenv func(string) string, own *pflag.FlagSet) (*loader, error) {
	l := &loader{Config: &Config{}, given: map[string]bool{}}
	l.flags = l.declare()
	var settings []string
	l.flags.VisitAll(func(f *pflag.Flag) { settings = append(settings, f.Name) })
	l.flags.AddFlagSet(own)
	if err := l.readFlags(args); err != nil {
		return nil, err
	}
	for _, name := range settings {
		variable := "REFRACT_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
		if value := getenv(variable); value != "" {
			l.set(name, value, variable)
		}
	}
	if l.File != "" {
		l.readFile(settings)
	}
	l.fillDerived()
	l.checkNames()
	return l, nil
}

func (l *loader) readFlags(args []string) error {
	for _, arg := range args {
		if arg == "--" {
			break
		}
		name, _, _ := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		switch long, known := strings.HasPrefix(arg, "--"), l.flags.Lookup(name) != nil; {
		case arg == "--help" || arg == "-help" || arg == "-h":
			return ErrHelp
		case long && !known:
			l.fail("unknown flag --%s", name)
		case !long && known && strings.HasPrefix(arg, "-"):
			return fmt.Errorf("flags take two dashes: --%s", name)
		}
	}
	// Having listed them all, let the parser pass over them.
	l.flags.ParseErrorsAllowlist.UnknownFlags = len(l.mistakes) > 0
	l.flags.SetOutput(io.Discard)
	return l.flags.ParseAll(args, func(f *pflag.Flag, value string) error {
		// A list may be given in parts; of any other flag the last one counts.
		if l.given[f.Name] && f.Value.Type() == "list" {
			value = f.Value.String() + "," + value
		}
		l.given[f.Name] = false
		l.set(f.Name, value, "--"+f.Name)
		return nil
	})
}

func (l *loader) checkOrigin() {
	if l.Origin == "" {
		l.fail("origin is required: a folder, s3+http://HOST:PORT, s3+https://HOST or http(s)://BASE")
		return
	}
	if _, err := origin.Open(l.Origin, l.OriginOptions); err != nil {
		l.fail("origin: %w", err)
	}
}

func (l *loader) checkFleet() {
	if l.Redis != "" {
		if client, err := fleet.OpenRedis(l.Redis); err != nil {
			l.fail("redis %w", err)
		} else {
			_ = client.Close()
		}
	}
	if l.SharedBucket == "" {
		if l.SharedEndpoint != "" {
			l.fail("shared-cache-endpoint needs a shared-cache-bucket")
		}
		return
	}
	if _, err := l.OpenSharedBucket(); err != nil {
		l.fail("shared-cache-bucket: %w", err)
	} else if err := s3utils.CheckValidBucketNameStrict(l.SharedBucket); err != nil {
		l.fail("shared-cache-bucket: %w", err)
	} else if l.SharedBucket == l.SystemBucket || slices.Contains(l.Public, l.SharedBucket) {
		l.fail("shared-cache-bucket must be a bucket of its own, not a public one or the system-bucket")
	}
}
