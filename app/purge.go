package app

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// purge finds the server as the server finds its own address: by admin-listen.
func purge(args []string) error {
	own := pflag.NewFlagSet("purge", pflag.ContinueOnError)
	prefix := own.String("prefix", "", "")
	c, args, err := loadToolSettings(args, own)
	if err != nil {
		return err
	}
	if len(args) == 0 || len(args) > 2 {
		return misuse("name one bucket or object")
	}
	bucket, key, hasKey := strings.Cut(strings.TrimPrefix(strings.Join(args, "/"), "/"), "/")
	values := url.Values{"bucket": {bucket}}
	switch {
	case *prefix != "" || strings.HasSuffix(key, "/"):
		values.Set("prefix", key+*prefix)
	case hasKey:
		values.Set("key", key)
	}

	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	// With a "+" for a space, the server would purge both readings of the key.
	target := localURL(c.AdminListen) + "/purge?" + strings.ReplaceAll(values.Encode(), "+", "%20")
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target, http.NoBody)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+c.AdminToken)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return fmt.Errorf("no server answers at --admin-listen: %w", err)
	}
	defer func() { _ = response.Body.Close() }()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, 4096))
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the server answered %s: %s", response.Status, strings.TrimSpace(string(answer)))
	}
	_, err = os.Stdout.Write(answer)
	return err
}

// localURL reaches a listener from its own machine.
func localURL(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}
