// Package sandbox confines the process that it is called in, for good, so that
// a file which takes over a decoder gains next to nothing.
package sandbox

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Mode says what becomes of a part that the system lacks.
type Mode string

// The modes.
const (
	Require Mode = "require"
	Auto    Mode = "auto"
	Off     Mode = "off"
)

// The parts of the sandbox.
const (
	NoNewPrivileges = "no_new_privileges"
	Limits          = "limits"
	Landlock        = "landlock"
	Seccomp         = "seccomp"
)

// Parts lists them in the order in which they are applied.
var Parts = []string{NoNewPrivileges, Limits, Landlock, Seccomp}

// Gaps says, for each part that is not in force, why.
type Gaps map[string]string

// Everything is the gaps of a process that is not confined.
func Everything(reason string) Gaps {
	gaps := Gaps{}
	for _, part := range Parts {
		gaps[part] = reason
	}
	return gaps
}

func (g Gaps) String() string {
	var texts []string
	for _, part := range slices.Sorted(maps.Keys(g)) {
		texts = append(texts, fmt.Sprintf("%s (%s)", part, g[part]))
	}
	return strings.Join(texts, ", ")
}

// Allowance is what a confined process keeps.
type Allowance struct {
	// Readable are files and folders beyond the system's libraries.
	Readable []string
	// Memory is how many bytes it may map on top of those that it has.
	Memory int64
}
