package storage

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/origin"
)

// maxSorted bounds the entries that one request holds to sort them: the origin
// lists in byte order only.
const maxSorted = 200_000

type entry struct {
	objects.Object
	partial bool
}

func (e entry) isFolder() bool { return strings.HasSuffix(e.Key, "/") }

// entries yields what the caller may list, and never walks another's folder.
func (c *call) entries(options origin.ListOptions) iter.Seq2[entry, error] {
	whole, folders := c.Guard.Reach(c.who, access.List, c.bucket)
	if whole {
		folders = []string{""}
	}
	slices.Sort(folders)
	return func(yield func(entry, error) bool) {
		for _, folder := range folders {
			within, above := options, !strings.HasPrefix(options.Prefix, folder)
			if above && !strings.HasPrefix(folder, options.Prefix) {
				continue
			} else if above {
				within.Prefix = folder
			}
			for listed, err := range c.Objects.List(c, c.bucket, within) {
				if above && options.OneLevel {
					listed = origin.Listed{Key: folder}
				}
				if listed.Key != options.Prefix || !strings.HasSuffix(listed.Key, "/") || err != nil {
					if !yield(entry{objects.Describe(c.bucket, listed.Key, listed.Object), listed.Partial}, err) || err != nil {
						return
					}
				}
				if above && options.OneLevel {
					break
				}
			}
		}
	}
}

// gather collects entries until it has enough.
func (c *call) gather(options origin.ListOptions, enough int, keep func(entry) bool) (all []entry, _ error) {
	for e, err := range c.entries(options) {
		if err != nil {
			return nil, err
		}
		if keep(e) {
			all = append(all, e)
		}
		if len(all) > maxSorted {
			return nil, invalid("over %d objects cannot be sorted; narrow the prefix, or use list-v2 by name without a delimiter", maxSorted)
		} else if len(all) == enough {
			break
		}
	}
	return all, nil
}

// complete describes a page's objects if the origin's listing did not.
func (c *call) complete(page []entry) error {
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	for i, e := range page {
		if e.partial && !e.isFolder() {
			group.Go(func() error {
				o, err := c.Objects.Find(c, c.bucket, e.Key)
				if err == nil {
					page[i].Object = o
				} else if !errors.Is(err, origin.ErrNotFound) {
					return err
				}
				return nil
			})
		}
	}
	return group.Wait()
}

type ordering struct{ Column, Order string }

// position is an entry's place in an ordering.
type position struct {
	At  time.Time
	Key string
}

func (o *ordering) check(columns ...string) error {
	word := func(value, fallback string) string {
		return strings.ToLower(cmp.Or(strings.TrimSpace(value), fallback))
	}
	o.Column, o.Order = word(o.Column, "name"), word(o.Order, "asc")
	if !slices.Contains(columns, o.Column) || o.Order != "asc" && o.Order != "desc" {
		return invalid("the sort column must be one of %s, and the order asc or desc", strings.Join(columns, ", "))
	}
	return nil
}

func (o *ordering) positionOf(e entry) position {
	switch {
	case o.Column == "name" || e.isFolder():
		return position{Key: e.Key}
	case o.Column == "created_at":
		return position{e.Created, e.Key}
	}
	return position{e.Modified, e.Key}
}

// compare puts folders, which have no time, first in either direction of a time sort.
func (o *ordering) compare(a, b position) int {
	if a.At.IsZero() != b.At.IsZero() || o.Order == "asc" {
		return cmp.Or(a.At.Compare(b.At), strings.Compare(a.Key, b.Key))
	}
	return cmp.Or(b.At.Compare(a.At), strings.Compare(b.Key, a.Key))
}

func (c *call) list() error {
	request := struct {
		Prefix, Search string
		Limit, Offset  integer
		SortBy         ordering
	}{Limit: 100}
	if err := cmp.Or(c.readJSON(&request), request.SortBy.check("name", "created_at", "updated_at", "last_accessed_at")); err != nil {
		return err
	}
	if request.Limit < 1 || request.Offset < 0 {
		return invalid("body/limit must be at least 1, and body/offset at least 0")
	}
	folder := strings.TrimPrefix(strings.TrimSuffix(request.Prefix, "/")+"/", "/")
	search := strings.ToLower(request.Search)
	nameOf := func(e entry) string { return strings.TrimSuffix(e.Key[len(folder):], "/") }
	var all []entry
	for attempt, seen := 0, false; !seen && attempt < 2; attempt++ {
		if attempt > 0 {
			folder = c.folderInAnyCase(folder)
		}
		var err error
		all, err = c.gather(origin.ListOptions{Prefix: folder, OneLevel: true, NamesOnly: request.SortBy.Column == "name"}, -1, func(e entry) bool {
			seen = true
			return strings.HasPrefix(strings.ToLower(nameOf(e)), search)
		})
		if err != nil {
			return err
		}
	}
	order, positions := &request.SortBy, map[string]position{}
	for _, e := range all {
		positions[e.Key] = position{order.positionOf(e).At, strings.ToLower(nameOf(e)) + "\x00" + e.Key}
	}
	slices.SortFunc(all, func(a, b entry) int { return order.compare(positions[a.Key], positions[b.Key]) })
	page := pageOf(all, int(request.Offset), min(int(request.Limit), 1500))
	if err := c.complete(page); err != nil {
		return err
	}
	rows := make([]map[string]any, len(page))
	for i, e := range page {
		if rows[i] = row(e.Object, nameOf(e)); e.isFolder() {
			rows[i] = map[string]any{"name": nameOf(e), "id": nil, "created_at": nil, "updated_at": nil, "last_accessed_at": nil, "metadata": nil}
		}
	}
	return c.answer(rows)
}

func pageOf[T any](all []T, offset, limit int) []T {
	all = all[min(offset, len(all)):]
	return all[:min(limit, len(all))]
}

// folderInAnyCase finds how a folder is really spelled, looking at a bounded
// number of its neighbours. If it finds none it returns the folder as given.
func (c *call) folderInAnyCase(folder string) (found string) {
	const neighbours = 1000
	for segment := range strings.SplitSeq(strings.TrimSuffix(folder, "/"), "/") {
		level, _ := c.gather(origin.ListOptions{Prefix: found, OneLevel: true, NamesOnly: true}, neighbours, func(entry) bool { return true })
		i := slices.IndexFunc(level, func(e entry) bool { return strings.EqualFold(e.Key, found+segment+"/") })
		if i < 0 {
			return folder
		}
		found = level[i].Key
	}
	return found
}

func (c *call) listV2() error {
	request := struct {
		Prefix, Cursor string
		Limit          integer
		WithDelimiter  bool `json:"with_delimiter"`
		SortBy         ordering
	}{Limit: maxBatch}
	if err := cmp.Or(c.readJSON(&request), request.SortBy.check("name", "created_at", "updated_at")); err != nil {
		return err
	}
	var after position
	if text, _ := base64.RawURLEncoding.DecodeString(request.Cursor); request.Limit < 1 || request.Cursor != "" && json.Unmarshal(text, &after) != nil {
		return invalid("body/limit must be at least 1, and body/cursor one that a listing gave")
	}
	order, limit := &request.SortBy, min(int(request.Limit), maxBatch)
	options, enough := origin.ListOptions{Prefix: request.Prefix, OneLevel: request.WithDelimiter, NamesOnly: order.Column == "name"}, -1
	if *order == (ordering{"name", "asc"}) && !options.OneLevel {
		options.After, enough = after.Key, limit+1
	}
	all, err := c.gather(options, enough, func(e entry) bool { return request.Cursor == "" || order.compare(order.positionOf(e), after) > 0 })
	if err != nil {
		return err
	}
	slices.SortFunc(all, func(a, b entry) int { return order.compare(order.positionOf(a), order.positionOf(b)) })
	page, answer := pageOf(all, 0, limit), map[string]any{"hasNext": len(all) > limit}
	if len(all) > limit {
		text, _ := json.Marshal(order.positionOf(page[limit-1]))
		answer["nextCursor"], answer["nextCursorKey"] = base64.RawURLEncoding.EncodeToString(text), page[limit-1].Key
	}
	if err := c.complete(page); err != nil {
		return err
	}
	folders, files := []map[string]any{}, []map[string]any{}
	for _, e := range page {
		r := row(e.Object, e.Key)
		if e.isFolder() {
			r = map[string]any{"name": e.Key}
			folders = append(folders, r)
		} else {
			files = append(files, r)
		}
		if name := strings.TrimSuffix(e.Key, "/"); options.OneLevel {
			r["key"] = name[strings.LastIndexByte(name, '/')+1:]
		}
	}
	answer["folders"], answer["objects"] = folders, files
	return c.answer(answer)
}
