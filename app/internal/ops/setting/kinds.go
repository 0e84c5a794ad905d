package setting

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

	"github.com/refract/refract/app/internal/state/origins"
)

// Kind is a type of setting: its name in the help, what it accepts, and its parser.
type Kind[T any] struct {
	Name, Accepts string
	Parse         func(string) (T, bool)
}

func (k Kind[T]) read(raw string) (T, error) {
	value, ok := k.Parse(strings.TrimSpace(raw))
	if !ok {
		return value, fmt.Errorf("must be %s, not %q", k.Accepts, raw)
	}
	return value, nil
}

// The kinds that take no bounds.
var (
	Text        = Kind[string]{"text", "text", func(s string) (string, bool) { return s, true }}
	Name        = Kind[string]{"name", "a name", func(s string) (string, bool) { return strings.ToLower(s), true }}
	Path        = Kind[string]{"path", "a path", expandHome}
	Location    = Kind[string]{"location", "a folder or a URL", expandHome}
	HeaderValue = Kind[string]{"text", "one line of text", parseLine}
	BucketName  = Kind[string]{"bucket", "bucket names, or *", parseBucket}
	Place       = Kind[origins.Place]{"bucket", "BUCKET or BUCKET/PREFIX", origins.ParsePlace}
	Boolean     = Kind[bool]{"bool", "true or false", parseBoolean}
	Duration    = Kind[time.Duration]{"duration", "a duration such as 500ms, 60s, 5m, 24h or 7d", parseDuration}
	Timeout     = Kind[time.Duration]{"duration", "a duration above 0, such as 500ms or 20s", parseTimeout}
	Address     = Kind[string]{"address", "HOST:PORT, or :PORT for every address", parseAddress}
	BaseURL     = Kind[string]{"url", "an http or https URL without a query", parseBaseURL}
	Network     = Kind[netip.Prefix]{"range", "IP addresses or CIDR ranges", parseNetwork}
	Share       = Kind[float64]{"number", "a number from 0 to 1", parseShare}
	LogLevel    = Kind[slog.Level]{"level", "debug, info, warn or error", parseLogLevel}
)

func parseLine(s string) (string, bool) { return s, !strings.ContainsFunc(s, unicode.IsControl) }

func parseBucket(s string) (string, bool) {
	s = strings.Trim(s, "/")
	isName := s != "" && !strings.ContainsAny(s, "/*")
	return s, isName || s == everyBucket
}

func parseBoolean(s string) (value, ok bool) {
	i := slices.Index([]string{"true", "false", "1", "0", "yes", "no", "on", "off"}, strings.ToLower(s))
	return i%2 == 0, i >= 0
}

func parseTimeout(s string) (time.Duration, bool) {
	d, ok := parseDuration(s)
	return d, ok && d > 0
}

func parseAddress(s string) (string, bool) {
	if !strings.Contains(s, ":") {
		s = "127.0.0.1:" + s
	}
	_, port, _ := net.SplitHostPort(s)
	_, err := strconv.ParseUint(port, 10, 16)
	return s, err == nil
}

func parseBaseURL(s string) (string, bool) {
	u, err := url.Parse(s)
	isWeb := err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != ""
	return strings.TrimRight(s, "/"), isWeb && !strings.ContainsAny(s, "?#\"'<>()[], \\")
}

func parseNetwork(s string) (netip.Prefix, bool) {
	if single, err := netip.ParseAddr(s); err == nil {
		return netip.PrefixFrom(single, single.BitLen()), true
	}
	prefix, err := netip.ParsePrefix(s)
	return prefix, err == nil
}

func parseShare(s string) (float64, bool) {
	n, ok := Decimal(0).Parse(s)
	return n, ok && n <= 1
}

func parseLogLevel(s string) (level slog.Level, _ bool) {
	err := level.UnmarshalText([]byte(strings.Replace(strings.ToLower(s), "warning", "warn", 1)))
	return level, err == nil
}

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
	s = strings.ToLower(strings.ReplaceAll(s, " ", ""))
	unit := time.Duration(1)
	if days, inDays := strings.CutSuffix(s, "d"); inDays {
		s = days + "h"
		unit = 24
	} else if _, err := strconv.ParseFloat(s, 64); err == nil {
		s += "s"
	}
	d, err := time.ParseDuration(s)
	return d * unit, err == nil && d >= 0 && d <= math.MaxInt64/2/unit
}

// Size is a number of bytes.
func Size(lowest int64) Kind[int64] {
	return Kind[int64]{"size", "a size such as 512KiB, 256MiB or 10GB", func(s string) (int64, bool) {
		// The parser would read the decimal comma of "1,5GB" as a separator of thousands.
		n, err := humanize.ParseBytes(s)
		return int64(n), err == nil && n < 1<<62 && int64(n) >= lowest && !strings.Contains(s, ",")
	}}
}

// Count is a whole number.
func Count(lowest, highest int) Kind[int] {
	accepts := fmt.Sprintf("a whole number from %d to %d", lowest, highest)
	return Kind[int]{"number", accepts, func(s string) (int, bool) {
		n, err := strconv.Atoi(s)
		return n, err == nil && n >= lowest && n <= highest
	}}
}

// Decimal is a number that may have a fraction.
func Decimal(lowest float64) Kind[float64] {
	return Kind[float64]{"number", "a positive number", func(s string) (float64, bool) {
		n, err := strconv.ParseFloat(s, 64)
		return n, err == nil && n >= lowest && n <= 1e9
	}}
}

// OneOf is one of some words, in any case.
func OneOf(words ...string) Kind[string] {
	return Kind[string]{"word", "one of " + strings.Join(words, ", "), func(s string) (string, bool) {
		return strings.ToLower(s), slices.Contains(words, strings.ToLower(s))
	}}
}

// ListOf is a list without repeats.
func ListOf[T comparable](item Kind[T]) Kind[[]T] {
	return Kind[[]T]{"list", "a comma-separated list of " + item.Accepts, func(s string) (values []T, _ bool) {
		for part := range strings.SplitSeq(s, ",") {
			part = strings.TrimSpace(part)
			if part == "" {
				continue
			}
			value, ok := item.Parse(part)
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
