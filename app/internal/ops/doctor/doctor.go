// Package doctor checks that a machine and its settings can serve images.
package doctor

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/ops/config"
)

// finding is the outcome of one check. It passed if it has no remedy.
type finding struct {
	subject, detail, remedy string
	// optional marks a failure that leaves ordinary images working.
	optional bool
}

func passed(subject, format string, args ...any) finding {
	return finding{subject: subject, detail: fmt.Sprintf(format, args...)}
}

func failed(subject string, cause any, remedy string) finding {
	return finding{subject: subject, detail: fmt.Sprint(cause), remedy: remedy}
}

func warning(subject string, cause any, remedy string) finding {
	return finding{subject, fmt.Sprint(cause), remedy, true}
}

// Run prints a line for each check, and returns how many failed. It may run
// beside a server with the same settings, and removes what it writes.
func Run(c *config.Config, out io.Writer) (failures int) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	findings := slices.Concat(checkCodecs(ctx, c), checkRedis(ctx, c), checkCacheFolder(c), checkOrigins(ctx, c))
	return report(findings, out)
}

func report(findings []finding, out io.Writer) (failures int) {
	for _, f := range findings {
		status := "ok"
		if f.optional {
			status = "warn"
		} else if f.remedy != "" {
			status = "FAIL"
			failures++
		}
		_, _ = fmt.Fprintf(out, "%-4s  %-13s %s\n", status, f.subject, f.detail)
		if f.remedy != "" {
			_, _ = fmt.Fprintf(out, "%20s%s\n", "Fix: ", f.remedy)
		}
	}
	return failures
}
