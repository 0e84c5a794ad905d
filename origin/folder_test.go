package origin

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

func TestFolderServesOnlyWhatIsVisibleInTheBucket(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "origin")
	service.WriteFile(t, parent, "outside", []byte("secret"))
	for _, name := range []string{
		"loose",
		".env",
		"photos/a",
		"photos/.hidden",
		"photos/.git/config",
		"private/b",
		".trash/c",
		"files/own",
	} {
		service.WriteFile(t, dir, name, []byte(name))
	}
	for link, target := range map[string]string{
		"photos/same":     "a",
		"photos/absolute": dir + "/photos/a",
		"photos/out":      "../../outside",
		"photos/up":       "../..",
		"photos/other":    "../private/b",
		"photos/unhide":   ".hidden",
		"photos/loop":     "loop",
		"photos/toloose":  "../loose",
		"linked":          "private/b",
		"escape":          "..",
	} {
		if err := os.Symlink(target, filepath.Join(dir, link)); err != nil {
			t.Fatal(err)
		}
	}
	if err := syscall.Mkfifo(filepath.Join(dir, "photos/pipe"), 0o600); err != nil {
		t.Fatal(err)
	}
	before := service.Files(parent)
	store := open(t, dir)
	for name, want := range map[[2]string]string{
		{"files", "loose"}:     "loose",
		{"files", "own"}:       "files/own",
		{"photos", "same"}:     "photos/a",
		{"photos", "absolute"}: "photos/a",
	} {
		expectContent(t, store, name[0], name[1], GetOptions{}, want)
	}
	for bucket, keys := range map[string][]string{
		"photos": {".hidden", ".git/config", "out", "up/outside", "other", "unhide", "loop", "toloose", "pipe", "/a"},
		"files":  {".env", "private/b", "private", "linked"},
		".trash": {"c"},
		"escape": {"outside"},
		"loose":  {"x"},
	} {
		for _, key := range keys {
			expectFailure(t, store, bucket, key, GetOptions{}, ErrNotFound)
		}
	}
	if !maps.Equal(before, service.Files(parent)) {
		t.Error("reading changed the folder")
	}
}

func TestFileThatChangesWhileReadIsAnError(t *testing.T) {
	dir := t.TempDir()
	path := service.WriteFile(t, dir, "photos/a", []byte("half"))
	_, body, err := open(t, dir).Get(t.Context(), "photos", "a", GetOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = body.Close() }()
	if err := os.WriteFile(path, []byte("half and the rest"), 0o600); err != nil {
		t.Fatal(err)
	}
	if content, err := io.ReadAll(body); err == nil {
		t.Errorf("read %q", content)
	}
}

func TestDotKeysNeverReachHiddenFiles(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	own := service.WriteFile(t, dir, "photos/.env", []byte("secret"))
	w := open(t, dir).(Writable)
	keys := []string{".env", ".git/config", ".refract-.env", ".refract/attributes", "u1/.keep"}
	for _, key := range keys {
		expectFailure(t, w, "photos", key, GetOptions{}, ErrNotFound)
		options := PutOptions{Size: int64(len(key)), IfAbsent: true}
		expectIs(t, key, w.Put(ctx, "photos", key, strings.NewReader(key), options), nil)
	}
	for options, want := range map[ListOptions][]string{
		{}:                                keys,
		{Prefix: ".git/"}:                 {".git/config"},
		{Prefix: "u1/.k", OneLevel: true}: {"u1/.keep"},
	} {
		if got := listed(t, w, "photos", options); !slices.Equal(got, want) {
			t.Errorf("%+v listed %q", options, got)
		}
	}
	for _, key := range keys {
		expectContent(t, w, "photos", key, GetOptions{}, key)
		expectIs(t, key, w.Delete(ctx, "photos", key), nil)
	}
	if content, _ := os.ReadFile(own); string(content) != "secret" || len(service.Files(dir)) != 1 {
		t.Errorf("the hidden file holds %q, among %v", content, service.Files(dir))
	}
}

func TestDeletingAnOldVersionKeepsTheFile(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	service.WriteFile(t, dir, "photos/a", []byte("old"))
	store := open(t, dir)
	old := expectContent(t, store, "photos", "a", GetOptions{}, "old")
	service.WriteFile(t, dir, "photos/a", []byte("newer"))
	expectIs(t, "old version", store.(VersionDeleter).DeleteVersion(ctx, "photos", "a", old.Version), ErrConflict)
	newer := expectContent(t, store, "photos", "a", GetOptions{}, "newer")
	expectIs(t, "its version", store.(VersionDeleter).DeleteVersion(ctx, "photos", "a", newer.Version), nil)
	expectFailure(t, store, "photos", "a", GetOptions{}, ErrNotFound)
}

func putText(t *testing.T, w Writable, bucket, key, content string) error {
	return w.Put(t.Context(), bucket, key, strings.NewReader(content), PutOptions{Size: int64(len(content))})
}

func TestUploadsToTheLooseBucketTakeNoBucketsName(t *testing.T) {
	dir := t.TempDir()
	loose := service.WriteFile(t, dir, "loose", []byte("old"))
	w := open(t, dir).(Writable)
	for _, key := range []string{"loose", "system", "files"} {
		expectIs(t, key, putText(t, w, "files", key, key), nil)
		expectContent(t, w, "files", key, GetOptions{}, key)
	}
	expectIs(t, "a bucket named as an upload", w.MakeBucket(t.Context(), "system"), nil)
	expectIs(t, "a bucket named as a loose file", w.MakeBucket(t.Context(), "loose"), ErrInvalidName)
	if content, _ := os.ReadFile(loose); string(content) != "loose" {
		t.Errorf("the loose file holds %q", content)
	}
	if got := listed(t, w, "files", ListOptions{}); !slices.Equal(got, []string{"files", "loose", "system"}) {
		t.Errorf("listed %q", got)
	}
}

func TestOverlongKeyLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	w := open(t, dir).(Writable)
	expectIs(t, "make", w.MakeBucket(t.Context(), "photos"), nil)
	for _, key := range []string{
		strings.Repeat(".a/", 340) + "b",
		"a/b/" + strings.Repeat("c", 256),
		"a/b/." + strings.Repeat("c", 250),
		strings.Repeat("a/", 513) + "b",
	} {
		expectIs(t, key[:12], putText(t, w, "photos", key, "x"), ErrInvalidName)
		expectIs(t, key[:12], w.Delete(t.Context(), "photos", key[:min(len(key), 1023)]), nil)
	}
	if left, _ := os.ReadDir(dir + "/photos"); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestFolderOfOneBucket(t *testing.T) {
	parent := t.TempDir()
	service.WriteFile(t, parent, "outside", []byte("secret"))
	service.WriteFile(t, parent, "scans/a", []byte("a"))
	for link, target := range map[string]string{"scans/out": "../outside", "scans/in": "a", "link": "scans"} {
		if err := os.Symlink(target, filepath.Join(parent, link)); err != nil {
			t.Fatal(err)
		}
	}
	w := openWith(t, parent+"/link", Options{OneBucket: true}).(Writable)
	expectIs(t, "put", putText(t, w, "files", "sub/b", "b"), nil)
	expectContent(t, w, "files", "in", GetOptions{}, "a")
	expectFailure(t, w, "files", "out", GetOptions{}, ErrNotFound)
	if got := listed(t, w, "files", ListOptions{}); !slices.Equal(got, []string{"a", "in", "sub/b"}) {
		t.Errorf("listed %q", got)
	}
	if content, _ := os.ReadFile(parent + "/scans/sub/b"); string(content) != "b" {
		t.Errorf("the file holds %q", content)
	}
}

func TestPagingReadsALargeFolderOnce(t *testing.T) {
	const files, pageSize = 4 * minKeptNames, 100
	dir := t.TempDir()
	// Links need no sync, which would take most of the test's time.
	first := service.WriteFile(t, dir, "photos/all/00000", nil)
	for i := 1; i < files; i++ {
		expectIs(t, "link", os.Link(first, fmt.Sprintf("%s/photos/all/%05d", dir, i)), nil)
	}
	f := &folder{dir: dir}
	page := func(after string) (keys []string) {
		options := ListOptions{Prefix: "all/", OneLevel: true, After: after, PageSize: pageSize}
		for entry, err := range f.List(t.Context(), "photos", options) {
			if keys = append(keys, entry.Key); err != nil || len(keys) == pageSize {
				break
			}
		}
		return keys
	}
	service.Eventually(t, "the folder has settled", func() bool { return page("") != nil && len(f.names.kept) > 0 })
	f.names.entriesRead.Store(0)
	var all []string
	for keys := page(""); keys != nil; keys = page(keys[len(keys)-1]) {
		all = append(all, keys...)
	}
	if read := f.names.entriesRead.Load(); len(all) != files || !slices.IsSorted(all) || read > 0 {
		t.Errorf("listing %d keys read %d entries again", len(all), read)
	}
	service.WriteFile(t, dir, "photos/all/0", nil)
	if first := page("")[0]; first != "all/0" {
		t.Errorf("after a change the first is %s", first)
	}
}
