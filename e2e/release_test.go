package e2e

import (
	"bytes"
	"encoding/json"
	"flag"
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

var (
	recordRelease = flag.String("record-release", "", "record a release under this name; see docs/releases.md")
	releaseBinary = flag.String("release-binary", "", "absolute path of that release's binary")
	releaseSource = flag.String("release-source", "", "absolute path of that release's source")
)

const releasesDir = "testdata/releases"

// release is the folder of what was recorded of one release.
type release struct{ dir string }

func forEachRelease(t *testing.T, test func(t *testing.T, r release)) {
	forEachReleaseWith(t, ".", test)
}

// forEachReleaseWith leaves out the releases that are older than the feature which a file holds.
func forEachReleaseWith(t *testing.T, file string, test func(t *testing.T, r release)) {
	entries, err := os.ReadDir(releasesDir)
	stopOn(t, err)
	entries = slices.DeleteFunc(entries, func(entry fs.DirEntry) bool {
		_, err := os.Stat(filepath.Join(releasesDir, entry.Name(), file))
		return !entry.IsDir() || err != nil
	})
	if len(entries) == 0 {
		t.Fatalf("no release in %s has %s", releasesDir, file)
	}
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) { test(t, release{filepath.Join(releasesDir, entry.Name())}) })
	}
}

func TestRecordRelease(t *testing.T) {
	if *recordRelease == "" {
		t.Skip("runs only with -record-release")
	}
	if !filepath.IsAbs(*releaseBinary) || !filepath.IsAbs(*releaseSource) {
		t.Fatal("give -release-binary and -release-source as absolute paths")
	}
	target := filepath.Join(releasesDir, *recordRelease)
	if _, err := os.Stat(target); err == nil {
		t.Fatalf("%s exists, and a release is recorded once", target)
	}
	// From here on, every helper runs the release.
	today, todaysServer := binary, serverBinary
	binary, serverBinary = *releaseBinary, *releaseBinary
	t.Cleanup(func() { binary, serverBinary = today, todaysServer })

	r := release{t.TempDir()}
	stored := recordOrigin(t, r)
	recordRoutes(t, r, stored, *releaseSource)
	recordParameters(t, r, stored, *releaseSource)
	recordGraphQL(t, r)
	recordSignIn(t, r)
	recordImageURLs(t, r, *releaseSource)
	recordCache(t, r)
	recordFleet(t, r, stored)
	recordCommands(t, r)
	recordSettings(t, r, target, *releaseSource)
	r.writeLines(t, "browser.txt", browserNames(t, *releaseSource))
	r.writeLines(t, "metrics.txt", scrapeMetricNames(t))
	r.writeLines(t, "go.txt", exportedNames(t, *releaseSource))
	if !t.Failed() {
		stopOn(t, os.CopyFS(target, os.DirFS(r.dir)))
	}
}

func stopOn(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// read refuses an empty file, which would hold nothing to anything.
func (r release) read(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(r.dir, name))
	stopOn(t, err)
	if len(bytes.TrimSpace(content)) == 0 {
		t.Fatalf("%s of %s is empty", name, r.dir)
	}
	return content
}

func (r release) lines(t *testing.T, name string) []string {
	t.Helper()
	return strings.Split(strings.TrimSpace(string(r.read(t, name))), "\n")
}

func (r release) writeLines(t *testing.T, name string, lines []string) {
	t.Helper()
	sorted := slices.Compact(slices.Sorted(slices.Values(lines)))
	service.WriteFile(t, r.dir, name, []byte(strings.Join(sorted, "\n")+"\n"))
}

// readRecords reads a file with one JSON value on each line.
func readRecords[T any](t *testing.T, r release, name string) []T {
	t.Helper()
	lines := r.lines(t, name)
	records := make([]T, len(lines))
	for i, line := range lines {
		stopOn(t, json.Unmarshal([]byte(line), &records[i]))
	}
	return records
}

func writeRecords[T any](t *testing.T, r release, name string, records []T) {
	t.Helper()
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	for _, record := range records {
		stopOn(t, encoder.Encode(record))
	}
	service.WriteFile(t, r.dir, name, text.Bytes())
}

// expectKept checks that each line of a recorded list is among today's.
func (r release) expectKept(t *testing.T, name string, today []string) {
	t.Helper()
	for _, line := range r.lines(t, name) {
		if !slices.Contains(today, line) {
			t.Errorf("%s: gone or changed: %s", name, line)
		}
	}
}

// literalsOf returns the strings in a package's code, in order. It finds the package by any of its names.
func literalsOf(t *testing.T, source string, folders ...string) (literals []string) {
	t.Helper()
	stopOn(t, filepath.WalkDir(source, func(path string, _ fs.DirEntry, err error) error {
		isCode := strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go")
		if err != nil || !isCode || !slices.Contains(folders, filepath.Base(filepath.Dir(path))) {
			return err
		}
		code, err := os.ReadFile(path)
		var words scanner.Scanner
		words.Init(token.NewFileSet().AddFile(path, -1, len(code)), code, nil, 0)
		for _, kind, text := words.Scan(); kind != token.EOF; _, kind, text = words.Scan() {
			if kind == token.STRING {
				literal, _ := strconv.Unquote(text)
				literals = append(literals, literal)
			}
		}
		return err
	}))
	if len(literals) == 0 {
		t.Fatalf("%s has no package %s", source, folders)
	}
	return literals
}

var lowerCaseWord = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// wordsOf returns each word that a package could know as a name. The release's binary is then asked
// which it takes, so the recording does not depend on how the code is laid out.
func wordsOf(t *testing.T, source string, folders ...string) []string {
	words := strings.Fields(strings.Join(literalsOf(t, source, folders...), " "))
	words = slices.DeleteFunc(words, func(word string) bool { return !lowerCaseWord.MatchString(word) })
	slices.Sort(words)
	return slices.Compact(words)
}
