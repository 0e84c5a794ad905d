package storage

import (
	"iter"
	"path"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/origin"
)

// maxSorted bounds the entries that one request holds to sort them: the origin
// lists in byte order only.
const maxSorted = 200_000

type entry struct {
	objects.Object
	partial, more bool
}

func (e entry) isFolder() bool { return strings.HasSuffix(e.Key, "/") }

// entries yields what the caller may list, and never walks another's folder.
func (c *call) entries(options origin.ListOptions) iter.Seq2[entry, error] {
	whole, folders := c.Guard.AllowedIn(c.who, access.List, c.bucket)
	if whole {
		folders = []string{""}
	}
	slices.Sort(folders)
	return func(yield func(entry, error) bool) {
		for _, folder := range folders {
			within := options
			// A prefix above the caller's folder shows that folder alone.
			above := !strings.HasPrefix(options.Prefix, folder)
			if above {
				if !strings.HasPrefix(folder, options.Prefix) {
					continue
				}
				within.Prefix = folder
			}
			onlyTheFolder := above && options.OneLevel
			for listed, err := range c.Objects.List(c, c.bucket, within) {
				if onlyTheFolder {
					listed = origin.Listed{Key: folder}
				}
				e := entry{objects.Describe(c.bucket, listed.Key, listed.Object), listed.Partial, listed.More}
				if err != nil {
					yield(e, err)
					return
				}
				isThePrefix := e.isFolder() && e.Key == options.Prefix
				if !isThePrefix && !yield(e, nil) {
					return
				}
				if onlyTheFolder {
					break
				}
			}
		}
	}
}

// collect returns entries: with a PageSize that many, and one more unless the last says that there is one.
func (c *call) collect(options origin.ListOptions, keep func(entry) bool) (all []entry, _ error) {
	for e, err := range c.entries(options) {
		if err != nil {
			return nil, err
		}
		if !keep(e) {
			continue
		}
		all = append(all, e)
		if len(all) > maxSorted {
			return nil, invalid("over %d objects cannot be sorted; "+
				"narrow the prefix, or use list-v2 by ascending name", maxSorted)
		}
		if size := options.PageSize; size > 0 && (len(all) > size || len(all) == size && e.more) {
			break
		}
	}
	return all, nil
}

// complete describes a page's objects if the origin's listing did not.
func (c *call) complete(page []entry) error {
	return parallel.ForEach(page, func(i int, e entry) error {
		if !e.partial || e.isFolder() {
			return nil
		}
		o, err := c.Objects.Find(c, c.bucket, e.Key)
		if err == nil {
			page[i].Object = o
		}
		return origin.IgnoreNotFound(err)
	})
}

func (c *call) list() error {
	request := struct {
		Prefix, Search string
		Limit, Offset  integer
		SortBy         ordering
	}{Limit: 100}
	if err := c.readJSON(&request); err != nil {
		return err
	}
	if err := request.SortBy.check("name", "created_at", "updated_at", "last_accessed_at"); err != nil {
		return err
	}
	if request.Limit < 1 || request.Offset < 0 {
		return invalid("body/limit must be at least 1, and body/offset at least 0")
	}
	folder := strings.TrimPrefix(strings.TrimSuffix(request.Prefix, "/")+"/", "/")
	// A search with a slash looks into a subfolder, whose name then begins each row's.
	subfolder, search := path.Split(request.Search)
	depth := strings.Count(folder, "/")
	folder += subfolder
	search = strings.ToLower(search)
	nameOf := func(e entry) string { return strings.TrimSuffix(e.Key[len(folder):], "/") }
	order := &request.SortBy
	seenAny := false
	collectFolder := func() ([]entry, error) {
		options := origin.ListOptions{Prefix: folder, OneLevel: true, NamesOnly: order.Column == "name"}
		return c.collect(options, func(e entry) bool {
			seenAny = true
			return strings.HasPrefix(strings.ToLower(nameOf(e)), search)
		})
	}
	all, err := collectFolder()
	if err == nil && !seenAny {
		folder = c.folderInAnyCase(folder)
		all, err = collectFolder()
	}
	if err != nil {
		return err
	}
	positions := map[string]position{}
	for _, e := range all {
		positions[e.Key] = position{At: order.positionOf(e).At, Key: strings.ToLower(nameOf(e)) + "\x00" + e.Key}
	}
	slices.SortFunc(all, func(a, b entry) int { return order.compare(positions[a.Key], positions[b.Key]) })
	const longestPage = 1500
	page := pageOf(all, int(request.Offset), min(int(request.Limit), longestPage))
	if err := c.complete(page); err != nil {
		return err
	}
	rows := make([]map[string]any, len(page))
	for i, e := range page {
		name := strings.SplitN(strings.TrimSuffix(e.Key, "/"), "/", depth+1)[depth]
		if e.isFolder() {
			rows[i] = folderRow(name)
		} else {
			rows[i] = row(e.Object, name)
		}
	}
	return c.answer(rows)
}

func folderRow(name string) map[string]any {
	return map[string]any{
		"name":             name,
		"id":               nil,
		"created_at":       nil,
		"updated_at":       nil,
		"last_accessed_at": nil,
		"metadata":         nil,
	}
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
		options := origin.ListOptions{Prefix: found, OneLevel: true, NamesOnly: true, PageSize: neighbours}
		level, _ := c.collect(options, func(entry) bool { return true })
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
	if err := c.readJSON(&request); err != nil {
		return err
	}
	if err := request.SortBy.check("name", "created_at", "updated_at", "size"); err != nil {
		return err
	}
	after, isCursor := parseCursor(request.Cursor)
	if request.Limit < 1 || !isCursor {
		return invalid("body/limit must be at least 1, and body/cursor one that a listing gave")
	}
	order := &request.SortBy
	limit := min(int(request.Limit), maxBatch)
	options := origin.ListOptions{
		Prefix:    request.Prefix,
		OneLevel:  request.WithDelimiter,
		NamesOnly: order.Column == "name",
	}
	// This is the origin's own order, so one page of its listing will do.
	if *order == (ordering{"name", "asc"}) {
		options.After = after.Key
		options.PageSize = limit
	}
	isAhead := func(e entry) bool { return request.Cursor == "" || order.compare(order.positionOf(e), after) > 0 }
	all, err := c.collect(options, isAhead)
	if err != nil {
		return err
	}
	slices.SortFunc(all, func(a, b entry) int { return order.compare(order.positionOf(a), order.positionOf(b)) })
	page := pageOf(all, 0, limit)
	hasNext := len(all) > limit || len(all) == limit && all[limit-1].more
	answer := map[string]any{"hasNext": hasNext}
	if hasNext {
		last := page[limit-1]
		answer["nextCursor"] = order.positionOf(last).cursor()
		answer["nextCursorKey"] = last.Key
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
		if options.OneLevel {
			name := strings.TrimSuffix(e.Key, "/")
			r["key"] = name[strings.LastIndexByte(name, '/')+1:]
		}
	}
	answer["folders"] = folders
	answer["objects"] = files
	return c.answer(answer)
}
