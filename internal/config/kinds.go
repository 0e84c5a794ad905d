package config

import (
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/refract/refract/transform"
)

// kind is a type of setting: its name in the help, what it accepts, and its parser.
type kind[T any] struct {
	name, accepts string
	parse         func(string) (T, bool)
}

func (k kind[T]) read(raw string) (T, error) {
	value, ok := k.parse(strings.TrimSpace(raw))
	if !ok {
		return value, fmt.Errorf("must be %s, not %q", k.accepts, raw)
	}
	return value, nil
}

type value[T any] struct {
	kind[T]
	target *T
	text   string
}

func (v *value[T]) String() string { return v.text }
func (v *value[T]) Type() string   { return v.name }

func (v *value[T]) Set(raw string) error {
	parsed, err := v.read(raw)
	if err == nil {
		*v.target, v.text = parsed, raw
	}
	return err
}

// setting declares a flag. A default of "" or 0 leaves the target at its zero value.
func setting[T any](f *pflag.FlagSet, target *T, name string, k kind[T], initial any, help string) {
	v := &value[T]{kind: k, target: target}
	if text := fmt.Sprint(initial); text != "" && text != "0" {
		if err := v.Set(text); err != nil {
			panic(fmt.Sprintf("the default of %s %v", name, err))
		}
	}
	if flag := f.VarPF(v, name, "", help); k.name == boolean.name {
		flag.NoOptDefVal = "true"
	}
}

var (
	text        = kind[string]{"text", "text", func(s string) (string, bool) { return s, true }}
	filePath    = kind[string]{"path", "a path", expandHome}
	location    = kind[string]{"location", "a folder or a URL", expandHome}
	headerValue = kind[string]{"text", "one line of text", func(s string) (string, bool) { return s, !strings.ContainsFunc(s, unicode.IsControl) }}
	bucketName  = kind[string]{"bucket", "bucket names, or *", func(s string) (string, bool) {
		s = strings.Trim(s, "/")
		return s, s != "" && !strings.Contains(s, "/") && (s == "*" || !strings.Contains(s, "*"))
	}}
	boolean = kind[bool]{"bool", "true or false", func(s string) (bool, bool) {
		i := slices.Index([]string{"true", "false", "1", "0", "yes", "no", "on", "off"}, strings.ToLower(s))
		return i%2 == 0, i >= 0
	}}
	duration = kind[time.Duration]{"duration", "a duration such as 500ms, 60s, 5m, 24h or 7d", parseDuration}
	timeout  = kind[time.Duration]{"duration", "a duration above 0, such as 500ms or 20s", func(s string) (time.Duration, bool) {
		d, ok := parseDuration(s)
		return d, ok && d > 0
	}}
	address = kind[string]{"address", "HOST:PORT, or :PORT for every address", func(s string) (string, bool) {
		if !strings.Contains(s, ":") {
			s = "127.0.0.1:" + s
		}
		_, port, _ := net.SplitHostPort(s)
		_, err := strconv.ParseUint(port, 10, 16)
		return s, err == nil
	}}
	baseURL = kind[string]{"url", "an http or https URL without a query", func(s string) (string, bool) {
		u, err := url.Parse(s)
		return strings.TrimRight(s, "/"), err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && !strings.ContainsAny(s, "?#\"'<>()[], \\")
	}}
	network = kind[netip.Prefix]{"range", "IP addresses or CIDR ranges", func(s string) (netip.Prefix, bool) {
		if single, err := netip.ParseAddr(s); err == nil {
			return netip.PrefixFrom(single, single.BitLen()), true
		}
		prefix, err := netip.ParsePrefix(s)
		return prefix, err == nil
	}}
	outputFormat = kind[transform.Format]{"format", "avif, webp, jpeg, png or gif", func(s string) (transform.Format, bool) {
		format := transform.Format(strings.Replace(strings.ToLower(s), "jpg", "jpeg", 1))
		return format, format.Writable()
	}}
	share = kind[float64]{"number", "a number from 0 to 1", func(s string) (float64, bool) {
		n, ok := decimal(0).parse(s)
		return n, ok && n <= 1
	}}
	logLevel = kind[slog.Level]{"level", "debug, info, warn or error", func(s string) (level slog.Level, _ bool) {
		err := level.UnmarshalText([]byte(strings.Replace(strings.ToLower(s), "warning", "warn", 1)))
		return level, err == nil
	}}
)

// expandHome is needed because no shell sees the value in a file, or after "=".
func expandHome(path string) (string, bool) {
	if path == "~" || strings.HasPrefix(path, "~/") {
		home, err := os.UserHomeDir()
		return home + path[1:], err == nil
	}
	return path, true
}

// parseDuration also takes days, and a bare number as seconds.
func parseDuration(s string) (time.Duration, bool) {
	s, unit := strings.ToLower(strings.ReplaceAll(s, " ", "")), time.Duration(1)
	if days, inDays := strings.CutSuffix(s, "d"); inDays {
		s, unit = days+"h", 24
	} else if _, err := strconv.ParseFloat(s, 64); err == nil {
		s += "s"
	}
	d, err := time.ParseDuration(s)
	return d * unit, err == nil && d >= 0 && d <= math.MaxInt64/2/unit
}

func size(lowest int64) kind[int64] {
	return kind[int64]{"size", "a size such as 512KiB, 256MiB or 10GB", func(s string) (int64, bool) {
		// The parser would read the decimal comma of "1,5GB" as a separator of thousands.
		n, err := humanize.ParseBytes(s)
		return int64(n), err == nil && n < 1<<62 && int64(n) >= lowest && !strings.Contains(s, ",")
	}}
}

func count(lowest, highest int) kind[int] {
	return kind[int]{"number", fmt.Sprintf("a whole number from %d to %d", lowest, highest), func(s string) (int, bool) {
		n, err := strconv.Atoi(s)
		return n, err == nil && n >= lowest && n <= highest
	}}
}

func decimal(lowest float64) kind[float64] {
	return kind[float64]{"number", "a positive number", func(s string) (float64, bool) {
		n, err := strconv.ParseFloat(s, 64)
		return n, err == nil && n >= lowest && n <= 1e9
	}}
}

func oneOf(words ...string) kind[string] {
	return kind[string]{"word", "one of " + strings.Join(words, ", "), func(s string) (string, bool) {
		return strings.ToLower(s), slices.Contains(words, strings.ToLower(s))
	}}
}

func listOf[T comparable](item kind[T]) kind[[]T] {
	return kind[[]T]{"list", "a comma-separated list of " + item.accepts, func(s string) (values []T, _ bool) {
		for part := range strings.SplitSeq(s, ",") {
			if part = strings.TrimSpace(part); part == "" {
				continue
			}
			value, ok := item.parse(part)
			if !ok {
				return nil, false
			}
			if !slices.Contains(values, value) {
				values = append(values, value)
			}
		}
		return values, true
	}}
}

// Duration declares a command's own flag, spelled as the settings are.
func Duration(f *pflag.FlagSet, target *time.Duration, name, initial string) {
	setting(f, target, name, timeout, initial, "")
}
