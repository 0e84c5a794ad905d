package graphql

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/lexer"
)

const (
	// maxTokens bounds the work of validating, which can grow with the square of a document.
	maxTokens = 5000
	maxDepth  = 10
	maxCost   = 1000
	listCost  = 10
)

// validator refuses an operation before any resolver runs.
type validator struct{ *api }

func (validator) ExtensionName() string                   { return "gate" }
func (validator) Validate(graphql.ExecutableSchema) error { return nil }

func (v validator) MutateOperationParameters(_ context.Context, params *graphql.RawParams) *gqlerror.Error {
	// The parser has this limit too, but reports it as an empty document.
	tokens := lexer.New(&ast.Source{Input: params.Query})
	for count := 0; ; count++ {
		if token, err := tokens.ReadToken(); err != nil || token.Kind == lexer.EOF {
			return v.manifest.admit(params)
		}
		if count == maxTokens-1 {
			return coded(codeLimit, "the document is over the limit of %d tokens", maxTokens)
		}
	}
}

func (v validator) MutateOperationContext(ctx context.Context, operation *graphql.OperationContext) *gqlerror.Error {
	operation.DisableIntrospection = !v.introspection
	ignoreDefer(operation.Operation.SelectionSet)
	for _, fragment := range operation.Doc.Fragments {
		ignoreDefer(fragment.SelectionSet)
	}
	s := fragmentCosts{}.complexityOf(operation.Operation.SelectionSet)
	switch c := callerOf(ctx); {
	case s.introspects && !v.introspection:
		return coded("FORBIDDEN", "introspection is off (graphql-introspection)")
	case s.depth > maxDepth:
		return coded(codeLimit, "the operation has a depth of %d, over the limit of %d", s.depth, maxDepth)
	case s.cost > maxCost:
		return coded(codeLimit, "the operation has a cost over the limit of %d", maxCost)
	case s.readsData && c.unidentified != nil:
		return v.publicError(c.unidentified)
	case !c.who.Expires.IsZero() && time.Now().After(c.who.Expires):
		return v.publicError(errExpired)
	case operation.Operation.Operation == ast.Subscription && c.socket == nil:
		return coded(codeBadInput, "a subscription needs a WebSocket, with the protocol graphql-transport-ws")
	case operation.Operation.Operation == ast.Mutation && c.onlyReads:
		return coded(codeBadInput, "a mutation needs a POST")
	case c.socket != nil && !c.socket.operations.Allow():
		return coded("RATE_LIMITED", "a socket may start %d operations a second", operationsASecond)
	}
	return nil
}

// chargeWrites counts each mutation against the rate limit, however many one request or socket carries.
func chargeWrites(ctx context.Context, next graphql.Resolver) (any, error) {
	if field := graphql.GetFieldContext(ctx); field.Object == "Mutation" {
		if c := callerOf(ctx); !c.hasPaid.Swap(false) {
			if err := c.charge(); err != nil {
				return nil, err
			}
		}
	}
	return next(ctx)
}

// ignoreDefer makes an answer come whole, as a server may.
func ignoreDefer(selections ast.SelectionSet) {
	isDefer := func(directive *ast.Directive) bool { return directive.Name == "defer" }
	for _, selection := range selections {
		switch selection := selection.(type) {
		case *ast.Field:
			ignoreDefer(selection.SelectionSet)
		case *ast.InlineFragment:
			selection.Directives = slices.DeleteFunc(selection.Directives, isDefer)
			ignoreDefer(selection.SelectionSet)
		case *ast.FragmentSpread:
			selection.Directives = slices.DeleteFunc(selection.Directives, isDefer)
		}
	}
}

type complexity struct {
	depth, cost            int
	introspects, readsData bool
}

// fragmentCosts remembers each fragment's complexity, as a few of them can spread into billions of fields.
type fragmentCosts map[string]complexity

func (s fragmentCosts) complexityOf(selections ast.SelectionSet) (total complexity) {
	for _, selection := range selections {
		var w complexity
		switch selection := selection.(type) {
		case *ast.Field:
			w = s.fieldComplexity(selection)
		case *ast.InlineFragment:
			w = s.complexityOf(selection.SelectionSet)
		case *ast.FragmentSpread:
			if _, isKnown := s[selection.Name]; !isKnown {
				s[selection.Name] = s.complexityOf(selection.Definition.SelectionSet)
			}
			w = s[selection.Name]
		}
		total.depth = max(total.depth, w.depth)
		total.cost = min(total.cost+w.cost, maxCost+1)
		total.introspects = total.introspects || w.introspects
		total.readsData = total.readsData || w.readsData
	}
	return total
}

func (s fragmentCosts) fieldComplexity(field *ast.Field) complexity {
	w := s.complexityOf(field.SelectionSet)
	if field.Name == "__schema" || field.Name == "__type" {
		// The usual query for the schema is deeper than any other may be.
		return complexity{depth: 1, cost: 1 + w.cost, introspects: true}
	}
	w.depth++
	w.readsData = !strings.HasPrefix(field.Name, "__")
	if isList := field.Definition.Type.Elem != nil; isList && len(field.SelectionSet) > 0 {
		w.cost += listCost
	} else {
		w.cost++
	}
	return w
}
