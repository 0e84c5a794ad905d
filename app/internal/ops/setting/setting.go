// Package setting lets each part of the server declare its own settings, and
// fills them from flags, the environment and a YAML file, in that order of
// precedence. It gathers mistakes instead of stopping at the first.
package setting

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"
)

// ErrHelp means that the arguments asked for the list of flags.
var ErrHelp = pflag.ErrHelp

// Set is the declared settings, and the mistakes found in their values.
type Set struct {
	Flags *pflag.FlagSet
	// Buckets lists the buckets that the file names.
	Buckets []string
	// Getenv reads the environment that the settings come from.
	Getenv func(string) string

	file       string
	sections   map[string]Reader
	bucketKeys map[string]func(bucket string, e Entry)
	given      map[string]bool
	mistakes   []error
}

// NewSet returns a set that has only the setting that names the file.
func NewSet() *Set {
	s := &Set{
		Flags:      pflag.NewFlagSet("serve", pflag.ContinueOnError),
		bucketKeys: map[string]func(string, Entry){},
		given:      map[string]bool{},
	}
	s.Flags.SortFlags = false
	s.sections = map[string]Reader{"buckets": s.readBuckets}
	Flag(s.Flags, &s.file, "config", Path, "", "YAML file of settings")
	return s
}

type value[T any] struct {
	Kind[T]
	target *T
	text   string
}

func (v *value[T]) String() string { return v.text }
func (v *value[T]) Type() string   { return v.Name }

func (v *value[T]) Set(raw string) error {
	parsed, err := v.read(raw)
	if err == nil {
		*v.target = parsed
		v.text = raw
	}
	return err
}

// Flag declares a flag, which in a [Set] is also a variable and a key of the
// file. A default of "" or 0 leaves the target at its zero value.
func Flag[T any](f *pflag.FlagSet, target *T, name string, kind Kind[T], initial any, help string) {
	v := &value[T]{Kind: kind, target: target}
	if text := fmt.Sprint(initial); text != "" && text != "0" {
		if err := v.Set(text); err != nil {
			panic(fmt.Sprintf("the default of %s %v", name, err))
		}
	}
	flag := f.VarPF(v, name, "", help)
	if kind.Name == Boolean.Name {
		flag.NoOptDefVal = "true"
	}
}

// Section declares a key that has a structure, so that only the file can hold it.
func (s *Set) Section(name string, read Reader) { s.sections[name] = read }

// IsGiven reports whether a setting has a value other than by default.
func (s *Set) IsGiven(name string) bool { return s.given[name] }

// Fail notes a mistake.
func (s *Set) Fail(format string, args ...any) {
	s.mistakes = append(s.mistakes, fmt.Errorf(format, args...))
}

// Mistakes returns an error with a line for each mistake, if there is any.
func (s *Set) Mistakes() error { return errors.Join(s.mistakes...) }

// Read fills the settings, and a command's own flags, which may be nil. It
// returns an error only if it could not go on; see [Set.Mistakes] for the rest.
func (s *Set) Read(args []string, getenv func(string) string, own *pflag.FlagSet) error {
	s.Getenv = getenv
	var names []string
	s.Flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	s.Flags.AddFlagSet(own)
	if err := s.readFlags(args); err != nil {
		return err
	}
	for _, name := range names {
		variable := "REFRACT_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
		if value := getenv(variable); value != "" {
			s.set(name, value, variable)
		}
	}
	if s.file != "" {
		s.readFile(names)
	}
	return nil
}

// set applies a value, unless a source of higher precedence has given one.
func (s *Set) set(name, value, where string) {
	if s.given[name] {
		return
	}
	s.given[name] = true
	if err := s.Flags.Lookup(name).Value.Set(value); err != nil {
		s.Fail("%s %w", where, err)
	}
}

func (s *Set) readFlags(args []string) error {
	for _, arg := range args {
		if arg == "--" {
			break
		}
		name, _, _ := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		long := strings.HasPrefix(arg, "--")
		known := s.Flags.Lookup(name) != nil
		switch {
		case arg == "--help" || arg == "-help" || arg == "-h":
			return ErrHelp
		case long && !known:
			s.Fail("unknown flag --%s", name)
		case !long && known && strings.HasPrefix(arg, "-"):
			return fmt.Errorf("flags take two dashes: --%s", name)
		}
	}
	// Having listed them all, let the parser skip them.
	s.Flags.ParseErrorsAllowlist.UnknownFlags = len(s.mistakes) > 0
	s.Flags.SetOutput(io.Discard)
	return s.Flags.ParseAll(args, func(f *pflag.Flag, value string) error {
		// A list may be given in parts; of any other flag the last one counts.
		if s.given[f.Name] && f.Value.Type() == "list" {
			value = f.Value.String() + "," + value
		}
		s.given[f.Name] = false
		s.set(f.Name, value, "--"+f.Name)
		return nil
	})
}
