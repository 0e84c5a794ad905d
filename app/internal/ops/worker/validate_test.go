package worker

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

const lieVariable = "LC_TEST_LIE"

type falsehood struct {
	Report report
	File   string
	// Claims is the length that the file is said to have, if not its own.
	Claims int
}

// lie is the life of a worker that a file has taken over.
func lie() {
	var f falsehood
	_ = json.Unmarshal([]byte(os.Getenv(lieVariable)), &f)
	l, _ := newLink(os.NewFile(socketDescriptor, "server"))
	_, _ = readMessage(l, &setup{}, fromServer)
	_ = l.send(report{}, nil)
	for {
		if _, err := readMessage(l, &task{}, fromServer); err != nil {
			return
		}
		head, _ := encodeHead(f.Report, max(f.Claims, len(f.File)))
		_, _ = l.Write(append(head, f.File...))
	}
}

func renderByLiar(t *testing.T, f falsehood) error {
	text, _ := json.Marshal(f)
	t.Setenv(lieVariable, string(text))
	_, err := startPool(t, func(*Config) {}).render("w=40")
	return err
}

func TestWorkersAnswerIsNotBelieved(t *testing.T) {
	const gif = "GIF89a and more bytes"
	honest := report{Format: transform.GIF, Path: transform.General}
	if err := renderByLiar(t, falsehood{Report: honest, File: gif}); err != nil {
		t.Fatal(err)
	}
	for name, f := range map[string]falsehood{
		"a page for an image":  {Report: honest, File: "<script>alert(1)</script>"},
		"a type of its own":    {Report: report{Format: "svg", Path: transform.General}, File: "<svg></svg>"},
		"a label for a metric": {Report: report{Format: transform.GIF, Path: "new"}, File: gif},
		"a terabyte":           {Report: honest, File: gif, Claims: 1 << 40},
		"a long report":        {Report: report{Failure: strings.Repeat("x", maxReport)}},
		"a code of its own":    {Report: report{Refusal: &transform.Error{Kind: "new"}}},
		"memory, again":        {Report: report{Needs: 1}},
		"a copy, unasked":      {Report: report{Copy: "reduced"}, File: gif},
		"a wish for a copy":    {Report: report{Wants: "reduced"}},
		"less than no memory":  {Report: report{Needs: -1 << 40}},
	} {
		t.Run(name, func(t *testing.T) { expectFault(t, renderByLiar(t, f), 500, "crashed") })
	}
	message := "one\r\nSet-Cookie: two" + strings.Repeat("x", 9000)
	refusal := &transform.Error{Kind: transform.Damaged, Message: message}
	err := renderByLiar(t, falsehood{Report: report{Refusal: refusal}})
	if said := fault.From(err).Message; len(said) > maxMessage || !strings.HasPrefix(said, "one  Set-Cookie") {
		t.Errorf("got %q", said)
	}
}
