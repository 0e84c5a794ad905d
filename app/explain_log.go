package app

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/routes/dialect"
)

var (
	// These find the request in the common and combined formats, and in imgproxy's own log.
	requestLine = regexp.MustCompile(`(?:\b(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)|Started) ((?:/|https?://)[^\s"]*)`)
	bareURL     = regexp.MustCompile(`^(/|https?://)\S*$`)
)

// urlIn returns "" for a line that is not a read.
func urlIn(line string) string {
	line = strings.TrimSpace(line)
	var fields map[string]any
	if strings.HasPrefix(line, "{") && json.Unmarshal([]byte(line), &fields) == nil {
		if nested, isCaddys := fields["request"].(map[string]any); isCaddys {
			fields = nested
		}
		text := func(names ...string) (found string) {
			for _, name := range names {
				value, _ := fields[name].(string)
				found = cmp.Or(found, value)
			}
			return found
		}
		method := cmp.Or(text("method", "request_method"), "GET")
		line = text("request", "message", "msg")
		if target := text("request_uri", "url", "uri", "path"); target != "" {
			if query := text("query", "args"); query != "" && !strings.Contains(target, "?") {
				target += "?" + query
			}
			if host := text("host", "http_host"); host != "" && target[0] == '/' {
				target = "http://" + host + target
			}
			line = method + " " + target
		}
	}
	if bareURL.MatchString(line) {
		return line
	}
	found := requestLine.FindStringSubmatch(line)
	if found != nil && slices.Contains([]string{"", "GET", "HEAD"}, found[1]) {
		return found[2]
	}
	return ""
}

type cause struct {
	name, example string
	count         int
}

func explainLog(explainer dialect.Explainer, log io.Reader) error {
	const longestLine, mostCauses = 64 << 10, 1000
	var served, refused, skipped int
	causes := map[string]*cause{}
	lines := bufio.NewReaderSize(log, longestLine)
	for {
		line, isCut, err := lines.ReadLine()
		if errors.Is(err, io.EOF) {
			break
		}
		url := urlIn(string(line))
		for isCut && err == nil {
			url = ""
			_, isCut, err = lines.ReadLine()
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if url == "" {
			skipped++
			continue
		}
		x := explainer.Explain(splitURL(url))
		if x.Refusal == nil {
			served++
			continue
		}
		refused++
		name := fmt.Sprintf("%.60s", x.Cause)
		if causes[name] == nil && len(causes) >= mostCauses {
			name = "others"
		}
		causes[name] = cmp.Or(causes[name], &cause{name: name, example: url})
		causes[name].count++
	}
	fmt.Printf("%d served, %d refused, %d lines without a read\n", served, refused, skipped)
	byCount := func(a, b *cause) int { return cmp.Or(b.count-a.count, strings.Compare(a.name, b.name)) }
	for _, c := range slices.SortedFunc(maps.Values(causes), byCount) {
		fmt.Printf("%8d  %s, as in %.200s\n", c.count, printable(c.name), printable(c.example))
	}
	return nil
}
