package storage

import "testing"

// The decoder hands over what came before a fault, which may be a whole position.
func TestCursorWithATailIsRefused(t *testing.T) {
	for _, key := range []string{"a", "ab", "abc"} {
		cursor := position{Key: key}.cursor()
		if p, ok := parseCursor(cursor); !ok || p.Key != key {
			t.Errorf("%s gave %+v, %v", cursor, p, ok)
		}
		if _, ok := parseCursor(cursor + "!"); ok {
			t.Errorf("%s! was taken", cursor)
		}
	}
}
