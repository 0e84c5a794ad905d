package worker

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/transform"
)

// A malicious file may have compromised its worker, so nothing that a worker says is
// allocated, counted or forwarded unchecked.

const (
	maxReport      = 64 << 10
	maxDescription = 64 << 10
	maxMessage     = 500
	maxDetail      = 4000
	// outputHeadroom is for a tiny render, whose estimate is less than a file's headers.
	outputHeadroom = 1 << 20
)

var knownKinds = []transform.Kind{
	transform.BadParameter, transform.OutputTooLarge, transform.SourceTooLarge,
	transform.NotAnImage, transform.Damaged, transform.Unsupported,
}

// fromWorker bounds a report by the memory that its render was granted.
func fromWorker(granted int64) bounds { return bounds{maxReport, uint64(granted) + outputHeadroom} }

// validate sanitises the report of a finished job, or says why no intact worker would have sent it.
func (r *report) validate(j job.Job, elapsed time.Duration) error {
	const anyMemory = 1 << 50
	for _, size := range []*int64{&r.Usage.Resident, &r.Usage.Libvips, &r.Usage.LibvipsPeak} {
		*size = min(max(*size, 0), anyMemory)
	}
	r.Took = min(max(r.Took, 0), elapsed)
	r.Failure = oneLine(r.Failure, maxDetail)
	switch {
	case r.Needs != 0 || r.Wants != "":
		return errors.New("it made an unexpected request")
	case r.Refusal != nil && !slices.Contains(knownKinds, r.Refusal.Kind):
		return errors.New("it refused for an unknown reason")
	case r.Refusal != nil:
		r.Refusal.Message = oneLine(r.Refusal.Message, maxMessage)
		r.Refusal.Detail = oneLine(r.Refusal.Detail, maxDetail)
		return nil
	case r.Failure != "":
		return nil
	case r.Path != transform.General && r.Path != transform.Tuned:
		return errors.New("it named an unknown path")
	case j.Kind == job.Describe:
		return validateDescription(r.Format, r.Bytes)
	case j.Options.Passes(r.Format):
		// An SVG is sent in a sandbox, whatever it holds, and the others under their types.
		return nil
	case !r.Format.Writable() || transform.Sniff(r.Bytes) != r.Format:
		return fmt.Errorf("what it made is not the image that it calls %.20q", r.Format)
	}
	return nil
}

func validateDescription(format transform.Format, text []byte) error {
	var info transform.Info
	if format != transform.JSON || len(text) > maxDescription || json.Unmarshal(text, &info) != nil {
		return errors.New("what it made is not a description")
	}
	if info.Width < 1 || info.Height < 1 {
		return errors.New("it described an image without pixels")
	}
	return nil
}

func oneLine(text string, limit int) string {
	text = strings.ToValidUTF8(text[:min(len(text), limit)], "")
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
