package config

import (
	"cmp"
	"fmt"
	"go/build"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
)

// machineMemory returns the memory of the machine, or the limit of the
// container or service if that is lower.
func machineMemory() int64 {
	read := func(path, format string) (value int64) {
		text, _ := os.ReadFile(path)
		_, _ = fmt.Sscanf(string(text), format, &value)
		return value
	}
	total := read("/proc/meminfo", "MemTotal: %d") << 10
	if total == 0 {
		// Not Linux: assume the smallest Mac.
		return 8 << 30
	}
	groups, _ := os.ReadFile("/proc/self/cgroup")
	_, own, _ := strings.Cut(strings.TrimSpace(string(groups)), "0::")
	for _, path := range []string{"/memory.max", own + "/memory.max", "/memory/memory.limit_in_bytes"} {
		if limit := read("/sys/fs/cgroup"+path, "%d"); limit > 0 {
			total = min(total, limit)
		}
	}
	return total
}

// installedCascade looks where make, the packages and go install leave the face
// detector's data. It is pigo's, and is not part of this source tree.
func installedCascade() string {
	self, _ := os.Executable()
	beside := filepath.Dir(self)
	places := []string{filepath.Join(beside, "facefinder"), filepath.Join(beside, "../share/refract/facefinder")}
	if info, ok := debug.ReadBuildInfo(); ok {
		modules := cmp.Or(os.Getenv("GOMODCACHE"), filepath.Join(build.Default.GOPATH, "pkg/mod"))
		for _, module := range info.Deps {
			if module.Path == "github.com/esimov/pigo" {
				places = append(places, filepath.Join(modules, module.Path+"@"+module.Version, "cascade/facefinder"))
			}
		}
	}
	for _, place := range places {
		if _, err := os.Stat(place); err == nil {
			return place
		}
	}
	return ""
}
