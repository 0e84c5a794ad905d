package origin

import (
	"io"
	"maps"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

func TestFolderServesOnlyWhatIsVisibleInTheBucket(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "origin")
	service.WriteFile(t, parent, "outside", []byte("secret"))
	for _, name := range []string{"loose", ".env", "photos/a", "photos/.hidden", "photos/.git/config", "private/b", ".trash/c", "files/own"} {
		service.WriteFile(t, dir, name, []byte(name))
	}
	for link, target := range map[string]string{
		"photos/same": "a", "photos/absolute": dir + "/photos/a", "photos/out": "../../outside", "photos/up": "../..", "photos/other": "../private/b",
		"photos/unhide": ".hidden", "photos/loop": "loop", "photos/toloose": "../loose", "linked": "private/b", "escape": "..",
	} {
		if err := os.Symlink(target, filepath.Join(dir, link)); err != nil {
			t.Fatal(err)
		}
	}
	if err := syscall.Mkfifo(filepath.Join(dir, "photos/pipe"), 0o600); err != nil {
		t.Fatal(err)
	}
	before, store := service.Files(parent), open(t, dir)
	for name, want := range map[[2]string]string{{"files", "loose"}: "loose", {"files", "own"}: "files/own", {"photos", "same"}: "photos/a", {"photos", "absolute"}: "photos/a"} {
		expectContent(t, store, name[0], name[1], GetOptions{}, want)
	}
	for bucket, keys := range map[string][]string{
		"photos": {".hidden", ".git/config", "out", "up/outside", "other", "unhide", "loop", "toloose", "pipe", "/a"},
		"files":  {".env", "private/b", "private", "linked"}, ".trash": {"c"}, "escape": {"outside"}, "loose": {"x"},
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
