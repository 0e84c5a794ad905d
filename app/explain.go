package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"unicode"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/dialect"
	"github.com/refract/refract/proxy"
)

func explain(args []string) error {
	group := &dialect.Group{}
	c, urls, err := config.LoadForTool(args, os.Getenv, routes.Parts(routeGroups(group)), nil)
	if err != nil {
		return usageError{err}
	}
	keys := auth.Config{Secret: c.Keys.Secret, OldSecrets: c.Keys.OldSecrets}
	guard, err := c.Guard(context.Background(), keys, slog.Default())
	if err != nil {
		return err
	}
	parsing := proxy.New(proxy.Config{Parser: guard.Parser, Renderer: noRenderer{}})
	defer parsing.Close()
	explainer := group.Explainer(parsing, guard, c.RouteSettings)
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
	scheme, rest, _ := strings.Cut(url, "://")
	if strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https") {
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
