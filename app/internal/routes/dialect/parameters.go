package dialect

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/internal/query"
)

// parameters is a query of /img in the making.
type parameters []string

var readable = strings.NewReplacer("%2C", ",", "%3A", ":")

// add leaves out a value that is empty, 0 or false.
func (p *parameters) add(name string, value any) {
	text := fmt.Sprint(value)
	if number, isFloat := value.(float64); isFloat {
		text = decimal(number)
	}
	_, isText := value.(string)
	if text != "" && (isText || text != "0" && text != "false") {
		*p = append(*p, name+"="+readable.Replace(query.Escape(text)))
	}
}

func (p parameters) String() string { return strings.Join(p, "&") }

func decimal(numbers ...float64) string {
	texts := make([]string, len(numbers))
	for i, number := range numbers {
		texts[i] = strconv.FormatFloat(number, 'f', -1, 64)
	}
	return strings.Join(texts, ",")
}

// number reads a decimal within bounds.
func number(text string, low, high float64) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && value >= low && value <= high
}

// anySize is the largest number that /img reads.
const anySize = 1e9

// addFocus says as gravity what an anchor without offsets does.
func (p *parameters) addFocus(a layout.Anchor) {
	at := layout.Pair{X: (a.Side.X + 1) / 2, Y: (a.Side.Y + 1) / 2}
	if a.OnPoint {
		at = a.Shift
	}
	if !a.OnFocus && at != (layout.Pair{X: 0.5, Y: 0.5}) {
		p.add("focus", decimal(at.X, at.Y))
	}
}

func flipName(across, down bool) (name string) {
	if across {
		name = "h"
	}
	if down {
		name += "v"
	}
	return name
}

// refusedOption is the option for which a URL is refused, which explain counts.
type refusedOption string

func (c refusedOption) Error() string { return "the option " + string(c) }

func badOption(name, format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	return fault.New(http.StatusBadRequest, "bad_parameter", "%.40s %s", name, message).Because(refusedOption(name))
}

const unsupportedCode = "unsupported_option"

func unsupported(name string) error {
	const message = "this server cannot do what %.60q asks for"
	return fault.New(http.StatusBadRequest, unsupportedCode, message, name).Because(refusedOption(name))
}

var errSignature = fault.New(http.StatusForbidden, "bad_signature", "the URL's signature is missing or wrong")

func withStatus(e *fault.Error, status int) *fault.Error {
	changed := *e
	changed.Status = status
	return &changed
}
