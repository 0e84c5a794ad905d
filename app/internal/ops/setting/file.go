package setting

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// readFile takes each flag's name as a key, beside the sections that only it can hold.
func (s *Set) readFile(flagNames []string) {
	content, err := os.ReadFile(s.file)
	if err != nil {
		s.Fail("config: %w", err)
		return
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	err = decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return
	}
	if err != nil {
		s.Fail("%s is not valid YAML (save it as UTF-8, indent with spaces, and quote a *): %w", s.file, err)
		return
	}
	err = decoder.Decode(&second)
	endsEmpty := err == nil && second.Content[0].Tag == "!!null"
	if !errors.Is(err, io.EOF) && !endsEmpty {
		s.Fail("%s holds more than one YAML document", s.file)
	}
	whole := Entry{set: s, value: document.Content[0]}
	for e := range whole.Entries("the file") {
		e.Name = keyName(e.key)
		if read, isSection := s.sections[e.Name]; isSection {
			read(e)
		} else if e.Name == "config" || !slices.Contains(flagNames, e.Name) {
			e.Fail("unknown key %q", e.key.Value)
		} else if value, given := e.Text(); given {
			s.set(e.Name, value, s.at(e.value)+": "+e.Name)
		}
	}
}

func (s *Set) at(node *yaml.Node) string { return fmt.Sprintf("%s:%d", s.file, node.Line) }

func keyName(key *yaml.Node) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key.Value)), "_", "-")
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// Entry is a key of the file, with its value.
type Entry struct {
	Name string

	set        *Set
	key, value *yaml.Node
}

// Reader takes in an entry.
type Reader func(Entry)

// Fail notes a mistake at the entry's line.
func (e Entry) Fail(format string, args ...any) {
	e.set.Fail("%s: %w", e.set.at(e.key), fmt.Errorf(format, args...))
}

// Scalar returns the value as it is written, if it is neither a list nor a mapping.
func (e Entry) Scalar() (_ string, isScalar bool) {
	return e.value.Value, e.value.Kind == yaml.ScalarNode
}

// Entries yields the entries of a mapping, which messages call what.
func (e Entry) Entries(what string) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		node := resolved(e.value)
		if node.Kind != yaml.MappingNode {
			if node.Tag != "!!null" {
				e.set.Fail("%s: %s must be lines of \"name: value\"", e.set.at(node), what)
			}
			return
		}
		seen := map[string]bool{}
		for pair := range slices.Chunk(node.Content, 2) {
			inner := Entry{Name: pair[0].Value, set: e.set, key: pair[0], value: resolved(pair[1])}
			if seen[keyName(inner.key)] {
				inner.Fail("%q is given twice", inner.Name)
			}
			seen[keyName(inner.key)] = true
			if !yield(inner) {
				return
			}
		}
	}
}

// Items yields the items of a list, or else the value as its only one.
func (e Entry) Items() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		items := []*yaml.Node{e.value}
		if e.value.Kind == yaml.SequenceNode || e.value.Tag == "!!null" {
			items = e.value.Content
		}
		for _, item := range items {
			if !yield(Entry{Name: e.Name, set: e.set, key: item, value: resolved(item)}) {
				return
			}
		}
	}
}

// Text returns the value as a flag would have it: a list joined by commas.
func (e Entry) Text() (_ string, given bool) {
	items := []*yaml.Node{e.value}
	if e.value.Kind == yaml.SequenceNode {
		items = e.value.Content
	}
	var texts []string
	for _, item := range items {
		item = resolved(item)
		if item.Kind != yaml.ScalarNode {
			e.set.Fail("%s: %s must be a value or a list of values", e.set.at(item), e.Name)
			return "", false
		}
		texts = append(texts, item.Value)
	}
	return strings.Join(texts, ","), e.value.Tag != "!!null"
}

// Fields reads a mapping whose keys are fixed.
func (e Entry) Fields(what string, readers map[string]Reader) {
	for field := range e.Entries(what) {
		field.Name = keyName(field.key)
		if read, known := readers[field.Name]; known {
			read(field)
		} else {
			field.Fail("unknown key %q in %s", field.key.Value, what)
		}
	}
}

// Parse returns an entry's value, if it has one. A mistaken one is noted.
func Parse[T any](e Entry, kind Kind[T]) (value T, given bool) {
	raw, given := e.Text()
	if !given {
		return value, false
	}
	value, err := kind.read(raw)
	if err != nil {
		e.set.Fail("%s: %s %w", e.set.at(e.value), e.Name, err)
	}
	return value, true
}

// Into returns a reader that stores a value.
func Into[T any](target *T, kind Kind[T]) Reader {
	return func(e Entry) {
		if value, given := Parse(e, kind); given {
			*target = value
		}
	}
}
