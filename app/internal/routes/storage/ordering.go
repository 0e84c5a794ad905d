package storage

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"time"
)

type ordering struct{ Column, Order string }

// position is an entry's place in an ordering.
type position struct {
	At   time.Time
	Key  string
	Size int64 `json:",omitempty"`
}

func (p position) cursor() string {
	text, _ := json.Marshal(p)
	return base64.RawURLEncoding.EncodeToString(text)
}

// parseCursor takes an empty cursor too, which is that of the first page.
func parseCursor(cursor string) (p position, ok bool) {
	if cursor == "" {
		return p, true
	}
	text, err := base64.RawURLEncoding.DecodeString(cursor)
	if err == nil {
		err = json.Unmarshal(text, &p)
	}
	return p, err == nil
}

// check fills in the defaults, and settles letter case.
func (o *ordering) check(columns ...string) error {
	word := func(value, fallback string) string {
		return strings.ToLower(cmp.Or(strings.TrimSpace(value), fallback))
	}
	o.Column = word(o.Column, "name")
	o.Order = word(o.Order, "asc")
	knownOrder := o.Order == "asc" || o.Order == "desc"
	if !slices.Contains(columns, o.Column) || !knownOrder {
		return invalid("the sort column must be one of %s, and the order asc or desc", strings.Join(columns, ", "))
	}
	return nil
}

func (o *ordering) positionOf(e entry) position {
	switch {
	case o.Column == "name" || e.isFolder():
		return position{Key: e.Key}
	case o.Column == "created_at":
		return position{At: e.Created, Key: e.Key}
	case o.Column == "size":
		return position{At: e.Modified, Key: e.Key, Size: e.Size}
	}
	return position{At: e.Modified, Key: e.Key}
}

// compare puts folders, which have no time, first in either direction of a sort by time or size.
func (o *ordering) compare(a, b position) int {
	if a.At.IsZero() == b.At.IsZero() && o.Order == "desc" {
		a, b = b, a
	}
	return cmp.Or(cmp.Compare(a.Size, b.Size), a.At.Compare(b.At), strings.Compare(a.Key, b.Key))
}
