package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

func TestReleasedGraphQLClientsStillWork(t *testing.T) {
	t.Parallel()
	forEachReleaseWith(t, "graphql.txt", func(t *testing.T, r release) {
		s := r.restore(t)
		r.expectSchemaKept(t, s.schemaNames())
		for _, sub := range readRecords[subscription](t, r, "subscriptions.jsonl") {
			expectContains(t, fmt.Sprint(sub.Message), s.firstEventOf(sub), sub.Event)
		}
		r.restoreWithManifest(t).replay(r, "persisted.jsonl")
	})
}

// requiredMark ends the line of an argument or input field that a client must give.
const requiredMark = " required"

func (r release) expectSchemaKept(t *testing.T, today []string) {
	recorded := r.lines(t, "graphql.txt")
	isRecorded := func(name string) bool {
		return slices.ContainsFunc(recorded, func(line string) bool { return strings.HasPrefix(line, name+" ") })
	}
	// A field may promise more than it did, and an input may ask for less.
	compatible := slices.Clone(today)
	for _, line := range today {
		name, rest, _ := strings.Cut(line, " ")
		switch {
		case strings.HasPrefix(rest, "field "):
			compatible = append(compatible, strings.TrimSuffix(line, "!"))
		case strings.HasSuffix(rest, requiredMark):
			if parent := name[:strings.LastIndexByte(name, '.')]; isRecorded(parent) && !isRecorded(name) {
				t.Errorf("graphql.txt: the release's clients do not give %s", line)
			}
		case strings.HasPrefix(rest, "input "):
			compatible = append(compatible, strings.TrimSuffix(line, "!")+"!"+requiredMark)
		}
	}
	r.expectKept(t, "graphql.txt", compatible)
}

const introspection = `{ __schema { types { name kind
	enumValues(includeDeprecated: true) { name }
	inputFields(includeDeprecated: true) { ...input }
	fields(includeDeprecated: true) { name type { ...type } args(includeDeprecated: true) { ...input } } } } }
fragment input on __InputValue { name defaultValue type { ...type } }
fragment type on __Type { name kind ofType { name kind ofType { name kind ofType { name } } } }`

type schemaType struct {
	Name, Kind                      string
	OfType                          *schemaType
	EnumValues, InputFields, Fields []schemaMember
}

type schemaMember struct {
	Name         string
	DefaultValue *string
	Type         schemaType
	Args         []schemaMember
}

func (of schemaType) String() string {
	switch of.Kind {
	case "NON_NULL":
		return of.OfType.String() + "!"
	case "LIST":
		return "[" + of.OfType.String() + "]"
	}
	return of.Name
}

// schemaNames has a line for each type, field, argument and enum value that the server describes.
func (s restored) schemaNames() (lines []string) {
	var answer struct {
		Data struct {
			Schema struct{ Types []schemaType } `json:"__schema"`
		}
	}
	response := s.send(operationAs("service", introspection))
	if response.JSON(s.t, &answer); len(answer.Data.Schema.Types) == 0 {
		s.t.Fatalf("the schema is not described: %s", response.Body)
	}
	addInputs := func(parent string, inputs []schemaMember) {
		for _, input := range inputs {
			line := fmt.Sprintf("%s.%s input %s", parent, input.Name, input.Type)
			if input.Type.Kind == "NON_NULL" && input.DefaultValue == nil {
				line += requiredMark
			}
			lines = append(lines, line)
		}
	}
	for _, named := range answer.Data.Schema.Types {
		// These are GraphQL's own.
		if strings.HasPrefix(named.Name, "__") {
			continue
		}
		lines = append(lines, named.Name+" "+named.Kind)
		for _, value := range named.EnumValues {
			lines = append(lines, named.Name+"."+value.Name+" value")
		}
		addInputs(named.Name, named.InputFields)
		for _, field := range named.Fields {
			lines = append(lines, fmt.Sprintf("%s.%s field %s", named.Name, field.Name, field.Type))
			addInputs(named.Name+"."+field.Name, field.Args)
		}
	}
	return lines
}

// subscription is a message on a socket, and the event that a change then brings.
type subscription struct {
	Message object `json:"message"`
	// Changes undo each other.
	Changes []exchange `json:"changes"`
	Event   object     `json:"event"`
}

func (s restored) firstEventOf(sub subscription) (event object) {
	socket := s.openSocket(s.tokens["owner"])
	socket.send(sub.Message)
	events := make(chan string, 1)
	go func() { events <- socket.next() }()
	// The protocol does not confirm a subscription, so a change may come before it has begun.
	service.Eventually(s.t, "the subscription has an event", func() bool {
		for _, change := range sub.Changes {
			s.mustOperate(change)
		}
		return len(events) > 0
	})
	if text := <-events; json.Unmarshal([]byte(text), &event) != nil {
		s.t.Fatalf("the socket gave %s", text)
	}
	return event
}

func (r release) restoreWithManifest(t *testing.T) restored {
	return r.restore(t, "--graphql-operations", filepath.Join(r.dir, "apollo-manifest.json"))
}

func recordGraphQL(t *testing.T, r release) {
	s := r.restore(t)
	r.writeLines(t, "graphql.txt", s.schemaNames())

	const watch = `subscription { objectUpdated(id: "drill") { id name } }`
	sub := subscription{Message: object{"type": "subscribe", "id": "1", "payload": object{"query": watch}}}
	for _, status := range []string{"lent", "back"} {
		const change = `mutation { updateObjectStatuses(objectId: "drill", statusKeys: [%q]) { id } }`
		sub.Changes = append(sub.Changes, operationAs("owner", fmt.Sprintf(change, status)))
	}
	sub.Event = s.firstEventOf(sub)
	expectMentions(t, fmt.Sprint(sub.Event), "Drill")
	writeRecords(t, r, "subscriptions.jsonl", []subscription{sub})

	const listed = `query Drill { object(id: "drill") { name } }`
	writeRecords(t, r, "faultProxy-manifest.json", []object{{"drill": listed}})
	writeRecords(t, r, "apollo-manifest.json", []object{{
		"format": "apollo-persisted-query-manifest", "version": 1,
		"operations": []object{{"id": "drill", "name": "Drill", "type": "query", "body": listed}},
	}})
	const byID = `{"persistedQuery":{"version":1,"sha256Hash":"drill"}}`
	s = r.restoreWithManifest(t)
	writeRecords(t, r, "persisted.jsonl", slices.Concat(
		s.note(true, nil, []exchange{
			operationAs("owner", listed),
			sendAs("owner", http.MethodPost, "/graphql", object{"extensions": json.RawMessage(byID)}),
			readAs("owner", "/graphql?extensions="+url.QueryEscape(byID)),
		}),
		s.note(false, unrepeatableFields, []exchange{operationAs("owner", `{ objects { id } }`)})))
}
