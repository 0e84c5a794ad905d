package graphql

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/formatter"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxManifest = 64 << 20

// manifest is the only documents that may run.
type manifest struct {
	byID map[string]string
	// canonical has each one as it is printed, so that its layout does not matter.
	canonical map[string]bool
}

// readManifest takes Apollo's format, or Relay's object of ids and documents.
func readManifest(path string) (*manifest, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxManifest))
	if err != nil {
		return nil, err
	}
	m := &manifest{byID: map[string]string{}, canonical: map[string]bool{}}
	var apollo struct{ Operations []struct{ ID, Body string } }
	if json.Unmarshal(text, &apollo) != nil || apollo.Operations == nil {
		err = json.Unmarshal(text, &m.byID)
	}
	if err != nil {
		const message = `it must be JSON of at most 64 MiB, with "operations" that each have an "id" and a "body"`
		return nil, errors.New(message)
	}
	for _, operation := range apollo.Operations {
		m.byID[operation.ID] = operation.Body
	}
	for id, document := range m.byID {
		printed, err := canonical(document)
		if err != nil {
			return nil, fmt.Errorf("the operation %.70q: %w", id, err)
		}
		m.canonical[printed] = true
	}
	return m, nil
}

func canonical(document string) (string, error) {
	parsed, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: document}, maxTokens)
	if err != nil {
		return "", err
	}
	slices.SortFunc(parsed.Fragments, func(a, b *ast.FragmentDefinition) int { return cmp.Compare(a.Name, b.Name) })
	var printed strings.Builder
	formatter.NewFormatter(&printed).FormatQueryDocument(parsed)
	return printed.String(), nil
}

// admit looks up a document that is named by its id, and refuses any that is not listed. A nil manifest lists all.
func (m *manifest) admit(params *graphql.RawParams) *gqlerror.Error {
	persisted, _ := params.Extensions["persistedQuery"].(map[string]any)
	id, _ := persisted["sha256Hash"].(string)
	switch {
	case m == nil && id != "" && params.Query == "":
		// At this message Apollo's link sends the document itself.
		return coded("PERSISTED_QUERY_NOT_SUPPORTED", "PersistedQueryNotSupported")
	case m == nil:
		return nil
	case params.Query == "" && m.byID[id] != "":
		params.Query = m.byID[id]
		return nil
	}
	if printed, err := canonical(params.Query); err != nil || !m.canonical[printed] {
		return coded("PERSISTED_QUERY_NOT_IN_LIST", "the operation is not in the manifest (graphql-operations)")
	}
	return nil
}
