package inventory

import (
	"context"
	"crypto/sha256"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/parallel"
)

// List names some objects. Its entries are "{list}/{id}.{birth or placement}".
type List string

const (
	// everything is the table of objects itself.
	everything List = ""
	allAtTop   List = "top/all"
)

// Within is the list of a container's children.
func Within(container string) List { return List("within/" + container) }

// OwnedBy is the list of a user's objects.
func OwnedBy(subject string) List { return ownerList("user", subject) }

func ownerList(kind, name string) List {
	sum := sha256.Sum256([]byte(name))
	return List(fmt.Sprintf("%s/%x", kind, sum[:16]))
}

func listsOf(subject, org string) (lists []List) {
	if subject != "" {
		lists = append(lists, OwnedBy(subject))
	}
	if org != "" {
		lists = append(lists, ownerList("org", org))
	}
	return lists
}

func atTop(lists []List) (top []List) {
	for _, list := range lists {
		top = append(top, "top/"+list)
	}
	return top
}

// ReadableBy returns the lists that together hold what a caller may read, or only what of that is in no container.
func ReadableBy(who auth.Principal, onlyTop bool) []List {
	switch {
	case who.IsService() && onlyTop:
		return []List{allAtTop}
	case who.IsService():
		return []List{everything}
	case onlyTop:
		return atTop(listsOf(who.Subject, who.Org))
	}
	return listsOf(who.Subject, who.Org)
}

// entries returns the object's places in lists. A nil one has none.
func (o *Object) entries() (entries []string) {
	if o == nil {
		return nil
	}
	held := listsOf(o.Owner, o.Org)
	placed := []List{Within(o.Container)}
	if o.Container == "" {
		placed = append(atTop(held), allAtTop)
	}
	for _, list := range held {
		entries = append(entries, fmt.Sprint(list, "/", o.ID, ".", o.Birth))
	}
	for _, list := range placed {
		entries = append(entries, fmt.Sprint(list, "/", o.ID, ".", o.Placement))
	}
	return entries
}

func (o *Object) isIn(list List) bool {
	isThere := func(entry string) bool { return strings.HasPrefix(entry, string(list)+"/") }
	return o != nil && (list == everything || slices.ContainsFunc(o.entries(), isThere))
}

// forEntriesBeyond calls do for each entry that o has and other lacks.
func forEntriesBeyond(o, other *Object, do func(entry string) error) error {
	isShared := func(entry string) bool { return slices.Contains(other.entries(), entry) }
	beyond := slices.DeleteFunc(o.entries(), isShared)
	return parallel.ForEach(beyond, func(_ int, entry string) error { return do(entry) })
}

// Page selects from lists.
type Page struct {
	Lists []List
	// After is the id that the page follows.
	After string
	Size  int
	// Load may remember objects, and gives nil for a missing one. Wanted may leave some out.
	Load   func(id string) (*Object, error)
	Wanted func(*Object) bool
}

// orderOf sorts as the origin sorts the names of entries.
func orderOf(a, b string) int { return strings.Compare(a+".", b+".") }

// Read returns a page. It reads only the objects that the lists name, as far as the page goes.
func (s *Store) Read(ctx context.Context, p Page) (page []*Object, _ error) {
	next, stop := iter.Pull2(s.candidates(ctx, p))
	defer stop()
	for more := true; more && len(page) < p.Size; {
		var ids []string
		for more && len(page)+len(ids) < p.Size {
			id, err, found := next()
			if more = found; err != nil {
				return nil, err
			} else if found {
				ids = append(ids, id)
			}
		}
		loaded, err := parallel.Map(ids, p.Load)
		if err != nil {
			return nil, err
		}
		for _, o := range loaded {
			if slices.ContainsFunc(p.Lists, o.isIn) && p.Wanted(o) {
				page = append(page, o)
			}
		}
	}
	return page, nil
}

// candidates merges the lists, and yields each id once.
func (s *Store) candidates(ctx context.Context, p Page) iter.Seq2[string, error] {
	type cursor struct {
		next func() (string, error, bool)
		id   string
	}
	return func(yield func(string, error) bool) {
		var cursors []cursor
		for _, list := range p.Lists {
			next, stop := iter.Pull2(s.idsIn(ctx, list, p.After, p.Size))
			defer stop()
			cursors = append(cursors, cursor{next: next})
		}
		for last := ""; ; {
			for i := 0; i < len(cursors); {
				if cursors[i].id != last {
					i++
					continue
				}
				id, err, found := cursors[i].next()
				if cursors[i].id = id; err != nil {
					yield("", err)
					return
				} else if !found {
					cursors = slices.Delete(cursors, i, i+1)
				}
			}
			if len(cursors) == 0 {
				return
			}
			last = slices.MinFunc(cursors, func(a, b cursor) int { return orderOf(a.id, b.id) }).id
			if !yield(last, nil) {
				return
			}
		}
	}
}

func (s *Store) idsIn(ctx context.Context, list List, after string, pageSize int) iter.Seq2[string, error] {
	if list == everything {
		return s.objects.IDs(ctx, "", after, pageSize)
	}
	prefix := string(list) + "/"
	if after != "" {
		// This follows each of the id's entries.
		after = prefix + after + ".~"
	}
	return func(yield func(string, error) bool) {
		for entry, err := range s.entries.IDs(ctx, prefix, after, pageSize) {
			id, _, _ := strings.Cut(strings.TrimPrefix(entry, prefix), ".")
			if !yield(id, err) {
				return
			}
		}
	}
}
