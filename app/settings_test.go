package app

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/internal/testkit/service"
)

func loadFile(t *testing.T, file string, args ...string) error {
	t.Helper()
	path := service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(file))
	_, err := loadSettings(append(args, "--origin", t.TempDir(), "--config", path))
	return err
}

func TestExampleAndManualListEverySetting(t *testing.T) {
	example, _ := os.ReadFile("../configs/refract.yaml")
	manual, _ := os.ReadFile("../docs/configuration.md")
	var documented, declared []string
	for line := range strings.Lines(string(manual)) {
		if cells := strings.Split(line, "|"); strings.HasPrefix(line, "| `--") {
			documented = append(documented, strings.Trim(cells[1], " `")+" "+strings.Trim(cells[2], " `"))
		}
	}
	config.Flags(allParts()).VisitAll(func(f *pflag.Flag) {
		if f.Name == "cache-dir" {
			f.DefValue = ""
		}
		declared = append(declared, "--"+f.Name+" "+f.DefValue)
		if f.Name != "config" && !strings.Contains(string(example), f.Name+":") {
			t.Errorf("the example lacks %s", f.Name)
		}
	})
	slices.Sort(documented)
	slices.Sort(declared)
	if !slices.Equal(documented, declared) {
		t.Errorf("the manual has %q\nand the flags are %q", documented, declared)
	}
	if err := loadFile(t, string(example)); err != nil {
		t.Error(err)
	}
}

func TestMistakesOfRouteGroupsAreListedWithTheOthers(t *testing.T) {
	const file = "workers: many\noverview-bonus: {tools: lots}\nbuckets: {a: {render-on-upload: [absent]}}\n"
	err := loadFile(t, file, "--max-upload-bytes", "6GiB")
	for _, mention := range []string{":1: workers must be", ":2: tools must be", "bucket a: preset", "at most 5GiB"} {
		if err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("%q is not in %v", mention, err)
		}
	}
}
