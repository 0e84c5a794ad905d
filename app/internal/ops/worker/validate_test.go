package worker

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

const forgeryVariable = "LC_TEST_FORGERY"

type forgery struct {
	Report report
	File   string
	// Claims is the length that the file is said to have, if not its own.
	Claims int
}

// sendForgedReports simulates a worker that a malicious file has compromised.
func sendForgedReports() {
	var f forgery
	_ = json.Unmarshal([]byte(os.Getenv(forgeryVariable)), &f)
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

func renderWithForgery(t *testing.T, f forgery) error {
	text, _ := json.Marshal(f)
	t.Setenv(forgeryVariable, string(text))
	_, err := startPool(t, func(*Config) {}).render("w=40")
	return err
}

func TestWorkersReportIsValidated(t *testing.T) {
	const gif = "GIF89a and more bytes"
	reportOf := func(format transform.Format, path transform.Path) report {
		return report{Result: transform.Result{Format: format, Path: path}}
	}
	valid := reportOf(transform.GIF, transform.General)
	if err := renderWithForgery(t, forgery{Report: valid, File: gif}); err != nil {
		t.Fatal(err)
	}
	for name, f := range map[string]forgery{
		"a page for an image":  {Report: valid, File: "<script>alert(1)</script>"},
		"a type of its own":    {Report: reportOf("svg", transform.General), File: "<svg></svg>"},
		"a label for a metric": {Report: reportOf(transform.GIF, "new"), File: gif},
		"a terabyte":           {Report: valid, File: gif, Claims: 1 << 40},
		"a long report":        {Report: report{Failure: strings.Repeat("x", maxReport)}},
		"a code of its own":    {Report: report{Refusal: &transform.Error{Kind: "new"}}},
		"memory, again":        {Report: report{Needs: 1}},
		"a copy, unasked":      {Report: report{Copy: "reduced"}, File: gif},
		"a request for a copy": {Report: report{Wants: "reduced"}},
		"less than no memory":  {Report: report{Needs: -1 << 40}},
	} {
		t.Run(name, func(t *testing.T) { expectFault(t, renderWithForgery(t, f), 500, "crashed") })
	}
	message := "one\r\nSet-Cookie: two" + strings.Repeat("x", 9000)
	refusal := &transform.Error{Kind: transform.Damaged, Message: message}
	err := renderWithForgery(t, forgery{Report: report{Refusal: refusal}})
	if said := fault.From(err).Message; len(said) > maxMessage || !strings.HasPrefix(said, "one  Set-Cookie") {
		t.Errorf("got %q", said)
	}
}
