package storage

import (
	"encoding/json"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
)

// integer takes a whole number, quoted or not, as Supabase's validator does.
type integer int64

func (n *integer) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	value, err := strconv.ParseFloat(strings.Trim(string(text), `" `), 64)
	if err != nil || value != math.Trunc(value) {
		return &json.UnmarshalTypeError{Value: "value; it must be a whole number", Type: reflect.TypeFor[integer]()}
	}
	*n = integer(min(max(value, -1), 1<<53))
	return nil
}

// change is a field that may be absent, which keeps the old value, or null, which clears it.
type change[T any] struct {
	given bool
	value T
}

func (c *change[T]) UnmarshalJSON(text []byte) error {
	c.given = true
	return json.Unmarshal(text, &c.value)
}

var (
	sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(|b|kb|mb|gb)$`)
	sizeUnits   = map[string]float64{"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9}
)

// parseSize reads bytes, or a size such as "1.5MB": in powers of 1000, and
// rounded to three digits, as Supabase has it.
func parseSize(value any) (size int64, ok bool) {
	if number, isNumber := value.(float64); isNumber {
		return int64(min(number, 1<<53)), number >= 0 && number == math.Trunc(number)
	}
	text, isText := value.(string)
	match := sizePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if !isText || match == nil {
		return 0, false
	}
	number, _ := strconv.ParseFloat(match[1], 64)
	unit := match[2]
	if unit != "" {
		number, _ = strconv.ParseFloat(strconv.FormatFloat(number, 'e', 2, 64), 64)
	}
	return int64(min(math.Round(number*sizeUnits[unit]), 1<<53)), true
}

// scalar is any value that is short, so that a long list is not decoded only to be refused.
type scalar struct{ any }

func (s *scalar) UnmarshalJSON(text []byte) error {
	const longest = 100
	if len(text) > longest {
		s.any = false
		return nil
	}
	return json.Unmarshal(text, &s.any)
}
