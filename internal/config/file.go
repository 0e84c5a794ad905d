package config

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
func (l *loader) readFile(settings []string) {
	content, err := os.ReadFile(l.File)
	if err != nil {
		l.fail("config: %w", err)
		return
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return
	} else if err != nil {
		l.fail("%s is not valid YAML (save it as UTF-8, indent with spaces, and quote a *): %w", l.File, err)
		return
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || second.Content[0].Tag != "!!null") {
		l.fail("%s holds more than one YAML document", l.File)
	}
	for key, node := range l.mapping(document.Content[0], "the file") {
		switch name := keyName(key); {
		case name == "presets":
			l.readPresets(node)
		case name == "buckets":
			l.readBuckets(node)
		case name == "watermarks":
			l.readWatermarks(node)
		case name == "overview-bonus":
			l.readOverviewBonus(node)
		case name == "config" || !slices.Contains(settings, name):
			l.fail("%s: unknown key %q", l.at(key), key.Value)
		default:
			if value, given := l.scalar(node, name); given {
				l.set(name, value, l.at(node)+": "+name)
			}
		}
	}
}

func (l *loader) at(node *yaml.Node) string { return fmt.Sprintf("%s:%d", l.File, node.Line) }

func keyName(key *yaml.Node) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key.Value)), "_", "-")
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// mapping yields a section's keys and values.
func (l *loader) mapping(node *yaml.Node, what string) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		if node = resolved(node); node.Kind != yaml.MappingNode {
			if node.Tag != "!!null" {
				l.fail("%s: %s must be lines of \"name: value\"", l.at(node), what)
			}
			return
		}
		seen := map[string]bool{}
		for pair := range slices.Chunk(node.Content, 2) {
			if seen[keyName(pair[0])] {
				l.fail("%s: %q is given twice", l.at(pair[0]), pair[0].Value)
			}
			if seen[keyName(pair[0])] = true; !yield(pair[0], resolved(pair[1])) {
				return
			}
		}
	}
}

// scalar returns a value as a flag would have it: a list joined by commas.
func (l *loader) scalar(node *yaml.Node, name string) (_ string, given bool) {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	var texts []string
	for _, item := range items {
		if item = resolved(item); item.Kind != yaml.ScalarNode {
			l.fail("%s: %s must be a value or a list of values", l.at(item), name)
			return "", false
		}
		texts = append(texts, item.Value)
	}
	return strings.Join(texts, ","), node.Tag != "!!null"
}

// fields reads a section whose keys are fixed.
func (l *loader) fields(section *yaml.Node, what string, readers map[string]func(*yaml.Node, string)) {
	for key, node := range l.mapping(section, what) {
		if read, known := readers[keyName(key)]; known {
			read(node, keyName(key))
		} else {
			l.fail("%s: unknown key %q in %s", l.at(key), key.Value, what)
		}
	}
}

func field[T any](l *loader, target *T, k kind[T]) func(*yaml.Node, string) {
	return func(node *yaml.Node, name string) {
		if raw, given := l.scalar(node, name); given {
			var err error
			if *target, err = k.read(raw); err != nil {
				l.fail("%s: %s %w", l.at(node), name, err)
			}
		}
	}
}
