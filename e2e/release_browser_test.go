package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

// A key of the browser's storage that is renamed signs people out, and starts their uploads again.
func TestReleasedBrowserNamesAreStillUsed(t *testing.T) {
	t.Parallel()
	today := browserNames(t, "..")
	forEachReleaseWith(t, "browser.txt", func(t *testing.T, r release) { r.expectKept(t, "browser.txt", today) })
}

var browserName = regexp.MustCompile("(?:const \\w+ = ['`]|define\\(')(refract-[a-z0-9-]+)")

// browserNames lists the storage keys and the public element that the scripts name.
func browserNames(t *testing.T, source string) (names []string) {
	stopOn(t, filepath.WalkDir(filepath.Join(source, "app"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".js" {
			return err
		}
		script, err := os.ReadFile(path)
		for _, found := range browserName.FindAllSubmatch(script, -1) {
			// Only the studio itself uses this element.
			if name := string(found[1]); name != "refract-masonry" {
				names = append(names, name)
			}
		}
		return err
	}))
	return names
}
