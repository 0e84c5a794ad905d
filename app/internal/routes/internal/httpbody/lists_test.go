package httpbody

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestListsAreCountedAsTheDecoderReadsThem(t *testing.T) {
	for body, refusal := range map[string]string{
		`{"paths": [1, 2]}`: "",
		`{"paths": ["a,b,c", "\",,\\"], "other": [1, 2, 3]}`: "",
		`{"paths": [[1, 2, 3], {"a": 1, "b": 2, "c": 3}]}`:   "",
		`["paths", [1, 2, 3]]`:                               "",
		`{"paths": [1, 2, 3]}`:                               "body/paths can have at most 2 items",
		`{"PATHS" : [1, 2, 3]}`:                              "body/paths",
		`{"p\u0061ths": [1, 2, 3]}`:                          "body/paths",
		`{"a": [{"paths": [1, 2, 3]}]}`:                      "body/paths",
		strings.Repeat("[", maxDepth+1):                      "nested",
	} {
		slowly := iotest.OneByteReader(strings.NewReader(body))
		_, err := io.ReadAll(&listCounter{Reader: slowly, limits: Lists{"paths": 2}})
		if (err == nil) != (refusal == "") || err != nil && !strings.Contains(err.Error(), refusal) {
			t.Errorf("%.60s gave %v, want %q", body, err, refusal)
		}
	}
}

func TestLongListIsNotReadToItsEnd(t *testing.T) {
	body := strings.NewReader(`{"objects": [` + strings.Repeat("{},", 1<<20))
	read, err := io.Copy(io.Discard, &listCounter{Reader: body, limits: Lists{"objects": 1000}})
	if err == nil || read > 4000 || body.Len() < 2<<20 {
		t.Errorf("%d bytes were passed through, and %d left: %v", read, body.Len(), err)
	}
}
