package dialect

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/transform"
)

// /img ignores a parameter that it does not know, so a misspelt one would be dropped without a word.
func TestDialectsAddOnlyParametersThatExist(t *testing.T) {
	parser, _ := transform.NewParser(nil, transform.Limits{})
	files, _ := filepath.Glob("*.go")
	checked := 0
	for _, file := range files {
		code, _ := os.ReadFile(file)
		for _, call := range regexp.MustCompile(`\.add\("(\w+)"`).FindAllSubmatch(code, -1) {
			name := string(call[1])
			if _, err := parser.Parse(name + "=~"); err == nil && !query.IsVersion(name) {
				t.Errorf("%s adds %s, which /img does not know", file, name)
			}
			checked++
		}
	}
	if checked < 50 {
		t.Errorf("only %d calls were found", checked)
	}
}
