package app

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/dialect"
	"github.com/refract/refract/proxy"
)

func explain(args []string) error {
	group := &dialect.Group{}
	groups := slices.DeleteFunc(newRouteGroups(), func(g routes.Group) bool {
		_, isDialects := g.(*dialect.Group)
		return isDialects
	})
	c, urls, err := config.LoadForTool(args, os.Getenv, append(groups, group).parts(), nil)
	if err != nil {
		return usageError{err}
	}
	guard := &access.Guard{Public: c.Public, Policies: c.Policies, Reserved: c.ReservedBuckets()}
	guard.Parser, _ = c.Parser()
	keys := auth.Config{Secret: c.Keys.Secret, OldSecrets: c.Keys.OldSecrets}
	if guard.Keys, err = auth.NewKeys(context.Background(), keys, slog.Default()); err != nil {
		return err
	}
	parsing := proxy.New(proxy.Config{Parser: guard.Parser, Renderer: noRenderer{}})
	defer parsing.Close()
	explainer := group.Explainer(parsing, guard, surroundingsOf(c))
	if len(urls) == 0 || urls[0] == "-" {
		return explainLog(explainer, os.Stdin)
	}
	for i, url := range urls {
		if i > 0 {
			fmt.Println()
		}
		x := explainer.Explain(splitURL(url))
		if printExplanation(x); x.Refusal != nil {
			err = errors.New("a URL would be refused")
		}
	}
	return err
}

type noRenderer struct{ proxy.Renderer }

func (noRenderer) Version() string { return "" }

// splitURL changes no escape, as signatures cover them.
func splitURL(url string) (host, target string) {
	url, _, _ = strings.Cut(strings.TrimSpace(url), "#")
	if scheme, rest, _ := strings.Cut(url, "://"); strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https") {
		url = rest
	}
	host, target, _ = strings.Cut(url, "/")
	return host, "/" + target
}

func printExplanation(x dialect.Explanation) {
	line := func(name, value string) {
		if value != "" {
			fmt.Printf("%-8s %s\n", name+":", printable(value))
		}
	}
	line("dialect", x.Kind)
	line("bucket", x.Bucket)
	line("key", x.Key)
	line("url", x.URL)
	if x.Signed && x.Refusal == nil {
		line("access", "opened by its signature")
	}
	if x.Refusal != nil {
		line("refused", fmt.Sprint(x.Refusal.Status, " ", x.Refusal.Message))
	}
}

// printable keeps a log's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '?'
		}
		return r
	}, strings.ToValidUTF8(text, "?"))
}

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
	if found := requestLine.FindStringSubmatch(line); found != nil && slices.Contains([]string{"", "GET", "HEAD"}, found[1]) {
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
